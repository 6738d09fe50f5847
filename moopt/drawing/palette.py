"""The colours of solution pictures: Okabe and Ito's, which colour-blind readers can tell apart."""

MAIN = "#0072B2"
ACCENT = "#E69F00"
GOOD = "#009E73"
ALERT = "#D55E00"
INK = "#333333"
MUTED = "#A6A6A6"
SERIES = (MAIN, ACCENT, GOOD, "#CC79A7", "#56B4E9", ALERT, "#F0E442", INK)
