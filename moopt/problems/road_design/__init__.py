"""Which road projects to build, when drivers then choose their own fastest routes."""

from moopt.problems.family import Family
from moopt.problems.road_design.formats import read_roads, write_roads
from moopt.problems.road_design.generate import BUILTINS
from moopt.problems.road_design.instance import RoadDesignSettings
from moopt.problems.road_design.model import RoadDesign

FAMILY = Family(
    summary="road projects, cost against travel time with drivers at equilibrium",
    settings=RoadDesignSettings,
    builtins=BUILTINS,
    read=read_roads,
    write=write_roads,
    build=RoadDesign,
)
