"""Timetabling after students have enrolled, as in track 2 of ITC-2007."""

from moopt.problems.enrolment_timetabling.formats import read_term, write_term
from moopt.problems.enrolment_timetabling.generate import BUILTINS
from moopt.problems.enrolment_timetabling.instance import EnrolmentSettings
from moopt.problems.enrolment_timetabling.model import EnrolmentTimetabling
from moopt.problems.family import Family

FAMILY = Family(
    summary="events into rooms and periods after students have enrolled, for the students' sake",
    settings=EnrolmentSettings,
    builtins=BUILTINS,
    read=read_term,
    write=write_term,
    build=EnrolmentTimetabling,
)
