from .catalogue import find_model as find_model
from .clock import Clock as Clock
from .colgen import Progress as Progress
from .compat.job import Job as Job
from .errors import (
    BlockError as BlockError,
    InfeasibleError as InfeasibleError,
    InputError as InputError,
    MhwnError as MhwnError,
    NoPlanError as NoPlanError,
    SolverError as SolverError,
)
from .estimates import estimate as estimate
from .explanation import explain as explain
from .io import load as load, save as save
from .io.diagnosis import check as check
from .io.difference import diff as diff
from .io.exporters import export as export
from .io.importers import import_network as import_network
from .language.block import (
    Block as Block,
    frame_block as frame_block,
    maximize as maximize,
    minimize as minimize,
    slot_block as slot_block,
    time_block as time_block,
)
from .language.compile import compile_blocks as compile_blocks
from .language.frame import Frame as Frame
from .language.linearise import implies as implies, product as product
from .language.max_min import max_min as max_min
from .language.repeat import repeat_program as repeat_program
from .language.scope import Scope as Scope
from .language.slot import Slot as Slot
from .language.time import Time as Time
from .network import Plan as Plan, Scenario as Scenario, generate as generate
from .precompile import warm_up as warm_up
from .report import figure as figure, write_report as write_report
from .simulation import simulate as simulate
from .solver.program import Program as Program
from .solving.algorithm import (
    Algorithm as Algorithm,
    Choice as Choice,
    OnFailure as OnFailure,
    Reformulating as Reformulating,
    Then as Then,
    Within as Within,
)
from .solving.any_family import solve_columns as solve_columns
from .solving.formulation import Formulation as Formulation
from .solving.incumbent import Accepted as Accepted
from .solving.problem import Problem as Problem
from .solving.reformulation import Kind as Kind, Reformulation as Reformulation
from .solving.run import Method as Method, Run as Run
from .solving.vocabulary import Vocabulary as Vocabulary
from .study.driver import sweep as sweep
from .tradeoff import pareto as pareto
from .verifier import verify as verify

__version__: str
