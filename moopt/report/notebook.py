"""A result in a notebook: its front, the best balance's picture, and where to start looking."""

from matplotlib.figure import Figure

from moopt.drawing.style import styled
from moopt.report.blocks import Block, Paragraph, picture
from moopt.report.explorer import solution_picture
from moopt.report.front_figures import result_figure
from moopt.report.markup import html_blocks
from moopt.report.result_page import shortlist
from moopt.run.solutions import Solutions


def front_plot(solutions: Solutions, row: int) -> Figure:
    with styled():
        return result_figure(solutions, row)


def notebook_view(solutions: Solutions, headline: str) -> str:
    blocks: list[Block] = [Paragraph(headline)]
    with styled():
        if len(solutions.outcome.f):
            front = result_figure(solutions, solutions.pick())
            blocks += [shortlist(solutions), picture("front", "The front.", front)]
        blocks += solution_picture(solutions, solutions.recalled(), "solution", solutions.folder)
    return html_blocks(blocks)
