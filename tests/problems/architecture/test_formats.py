from pathlib import Path

import numpy as np
import pytest

import moopt
from moopt.problems.architecture import FAMILY

PAGE = Path(__file__).parents[3] / "problems" / "architecture"
DRONE = (PAGE / "drone.toml").read_text()
DESIGN = """\
nodes = [
  { name = "front", processor = "control", components = ["imu", "motors", "autopilot"] },
  { name = "rear", processor = "media", components = ["camera", "mapper"] },
]
buses = [{ type = "can", nodes = ["front", "rear"] }]
"""


def edited(folder, text, old="", new="", name="system.toml"):
    assert old in text
    (folder / name).write_text(text.replace(old, new, 1))
    return folder / name


def assessed(folder, old="", new=""):
    problem = moopt.load_problem("architecture", PAGE / "drone.toml")
    return moopt.evaluate(problem, edited(folder, DESIGN, old, new, "design.toml"))


@pytest.mark.parametrize("source", [*FAMILY.builtins, PAGE / "drone.toml"])
def test_a_written_system_reads_back_the_same(source, tmp_path):
    system, path = FAMILY.instance(source, FAMILY.settings()), tmp_path / "system"
    path.write_text(FAMILY.write(system, path)[path])
    assert FAMILY.read(path, FAMILY.settings()) == system


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (
            'component = "mapper"',
            'component = "maper"',
            "line 52.*unknown component 'maper'.*'mapper'",
        ),
        ("period_ms = 50\n", "period_ms = 0\n", r"line 39: scenarios\[2\].period_ms: found '0'"),
        ("mips = 60", "mips = 0", r"line 9: processors\[1\].mips: found '0'.*greater than 0"),
        ("kbit_per_s = 115", "kbit_per_s = 1e-300", "kbit_per_s.*at least 1e-9"),
        ("cost = 8", "cost = -8", "cost: found '-8'"),
        ("cost = 8", "cost = true", "cost: found 'True'"),
        ("deadline_ms = 5", "deadline = 5", "did you mean 'deadline_ms'"),
        ('"attitude", "landing"', '"attitude"', "'landing' is in no mode"),
        ('"attitude", "landing"', '"attitude", "land"', "unknown scenario 'land'"),
        ('name = "control"', 'name = "micro"', "'micro' stands twice"),
        ('["micro", "control"]', '["nano"]', "unknown processor 'nano'"),
        ('["autopilot", "camera"]', '["autopilot", "gps"]', "apart.*unknown component 'gps'"),
        ("max_nodes = 3", "max_nodes = 1000000000", "max_nodes.*200"),
    ],
)
def test_a_bad_system_is_refused_by_line_and_cause(old, new, words, tmp_path):
    with pytest.raises(moopt.InputError, match=words):
        moopt.load_problem("architecture", edited(tmp_path, DRONE, old, new))


def test_a_number_in_quotes_is_that_number(tmp_path):
    quoted = moopt.load_problem("architecture", edited(tmp_path, DRONE, "= 60,", '= "60",'))
    assert quoted.system.processors[0].speed == 60


def test_likely_slips_get_a_warning(tmp_path):
    with pytest.warns(moopt.MooptWarning, match="no step to send to"):
        moopt.load_problem("architecture", edited(tmp_path, DRONE, "1e4", "1e4, sends_bytes = 2"))
    unlisted = DRONE[: DRONE.index("components = [")] + DRONE[DRONE.index("[[scenarios]]") :]
    with pytest.warns(moopt.MooptWarning, match="'Camera' and 'camera' count as two"):
        path = edited(tmp_path, unlisted, 'component = "camera"', 'component = "Camera"')
        moopt.load_problem("architecture", path)


@pytest.mark.parametrize("command", [["solve"], ["solve", "-a", "nsga2"], ["exact"]])
@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("deadline_ms = 60", "deadline_ms = 6", "'landing' cannot meet its deadline of 6 ms"),
        ("period_ms = 50\n", "period_ms = 5\n", "'camera' needs 2400 MIPS"),
        ("memory_mb = 200", "memory_mb = 2000", "'mapper' needs 2000 MB"),
        ("max_nodes = 3", "max_nodes = 1", "must be apart, but max_nodes is 1"),
        ('[["imu", "motors"]]', '[["imu", "camera"], ["autopilot", "imu"]]', "together puts two"),
    ],
)
def test_the_plainly_impossible_names_its_cause(command, old, new, words, cli, tmp_path):
    system = edited(tmp_path, DRONE, old, new)
    ended = cli(command[0], "architecture", system, *command[1:])
    assert ended.code == 3
    assert words in ended.err
    design = edited(tmp_path, DESIGN, name="design.toml")
    assert not cli("evaluate", "architecture", system, design, "--json").json["feasible"]


def test_a_deadline_lost_to_interference_is_named(cli, tmp_path):
    system = edited(tmp_path, DRONE, "deadline_ms = 60", "deadline_ms = 14.5")
    ended = cli("exact", "architecture", system, "--no-report")
    assert ended.code == 3
    assert "deadline of landing" in ended.err


def test_what_is_not_used_is_not_bought(tmp_path):
    spare = '  { name = "x", processor = "media" },\n  { name = "y", processor = "media" },\n]\n'
    slower = 'buses = [{ type = "serial", nodes = ["front", "rear", "x"] }, '
    found = assessed(tmp_path, "]\nbuses = [", spare + slower)
    assert found.feasible
    assert found.objectives == assessed(tmp_path).objectives
    assert found.objectives["cost"] == 19 + 55 + 5


@pytest.mark.parametrize(
    ("old", "new", "broken", "fault"),
    [
        ('["front", "rear"]', '["front"]', "connection", "front and rear talk but share no bus"),
        ('"control"', '"media"', "pinning", "imu may not run on media"),
        ('"media"', '"control"', "memory", "rear needs 296 MB, and control has 16"),
    ],
)
def test_a_broken_rule_is_named(old, new, broken, fault, tmp_path):
    found = assessed(tmp_path, old, new)
    assert broken in found.violations
    assert found.details["faults"] == [fault]


def test_an_overload_has_no_finite_latency(tmp_path):
    found = assessed(tmp_path, '"media"', '"control"')
    assert found.objectives["latency"] == found.violations["deadline of survey"] == np.inf
    assert found.violations["overload"] == pytest.approx(520 / 200 - 1)
    assert "deadline of attitude" not in found.violations


def test_a_design_may_exceed_the_limits(tmp_path):
    split = '"] }},\n  {{ name = "{}", processor = "control", components = ["'
    apart = f"imu{split.format('a')}motors{split.format('b')}autopilot"
    found = assessed(tmp_path, 'imu", "motors", "autopilot', apart)
    assert found.violations["max_nodes"] == found.violations["together"] == 1
    assert "imu, motors must be together" in found.details["faults"]
    assert found.objectives["cost"] == 3 * 19 + 55


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"mapper"', '"gps"', "line 3.*unknown component 'gps'"),
        (', "mapper"', "", "no node has the component 'mapper'"),
        ('"mapper"', '"imu"', "line 3.*'imu' is already on node 'front'"),
        ('"media"', '"medium"', "line 3.*unknown processor 'medium'"),
        ('"can"', '"usb"', "line 5.*unknown bus type 'usb'"),
        ('"rear"]', '"roof"]', "line 5.*unknown node 'roof'"),
        ('name = "rear"', 'name = "front"', "line 3.*'front' stands twice"),
    ],
)
def test_a_bad_design_is_refused_by_line_and_cause(old, new, words, tmp_path):
    with pytest.raises(moopt.InputError, match=words):
        assessed(tmp_path, old, new)


@pytest.mark.filterwarnings("ignore::moopt.MooptWarning")
def test_damaged_files_give_a_score_or_a_message(tmp_path, rounds=300):
    rng, scored = np.random.default_rng(0), 0
    pieces = ["", "\n", ",", "0", "9" * 9, "e-9", "nan", '"', "[", "]", "{}", "[]", "#", '"imu",']
    for _ in range(rounds):
        texts, which = [DRONE, DESIGN], rng.integers(2)
        at, text = rng.integers(len(texts[which])), texts[which]
        texts[which] = text[:at] + rng.choice(pieces) + text[at + rng.choice([0, 0, 1, 9, 70]) :]
        try:
            problem = moopt.load_problem("architecture", edited(tmp_path, texts[0]))
            found = moopt.evaluate(problem, edited(tmp_path, texts[1], name="design.toml"))
        except moopt.InputError:
            continue
        assert not np.isnan(list(found.objectives.values())).any()
        scored += 1
    assert 10 < scored < rounds
