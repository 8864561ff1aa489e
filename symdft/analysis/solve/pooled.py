"""Trees in which spare gates share a pool of like cold spares."""

from symdft.inference.plan import bottom_up
from symdft.inference.pools.numbers import PoolNumbers
from symdft.inference.pools.planning import Pool, PoolPlanner, may_have_pool
from symdft.inference.solvers.precision import Exact
from symdft.inference.structure import graph
from symdft.inference.structure.rewriting import dependencies_as_logic, merge_series
from symdft.limits import Budget
from symdft.model.system import System


class Pooled(Exact):
    _numbers = PoolNumbers


def pooled(system: System, node: str, method: str, digits: int, budget: Budget) -> Pooled | None:
    """None if the node has no pool that is better solved by counting its claims than by listing its states."""
    if method == "closed" or not may_have_pool(system):
        return None
    nodes, dependencies = graph.build(system)
    warnings = dependencies_as_logic(nodes.values(), dependencies)
    merge_series([nodes[node]])
    plan = (planner := PoolPlanner(budget)).plan(nodes[node])
    if not any(isinstance(part, Pool) for part in bottom_up(plan)):
        return None
    return Pooled(node, plan, method, digits, budget, [*system.warnings, *warnings, *planner.warnings])
