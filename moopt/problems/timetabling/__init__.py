"""Curriculum-based course timetabling, as in track 3 of ITC-2007."""

from moopt.problems.family import Family
from moopt.problems.timetabling.formats import read_faculty, write_faculty
from moopt.problems.timetabling.generate import BUILTINS
from moopt.problems.timetabling.instance import TimetablingSettings
from moopt.problems.timetabling.model import Timetabling

FAMILY = Family(
    summary="lectures into rooms and periods, with the soft constraints as objectives",
    settings=TimetablingSettings,
    builtins=BUILTINS,
    read=read_faculty,
    write=write_faculty,
    build=Timetabling,
)
