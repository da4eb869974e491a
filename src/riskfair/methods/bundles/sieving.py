"""Runs the exact pass on threads, within the memory."""

import math
from collections.abc import Generator
from dataclasses import dataclass

import numpy as np

from riskfair.methods._record import Record
from riskfair.methods.base import Task
from riskfair.methods.bundles._appraiser import Appraiser
from riskfair.methods.bundles._shelf import Shelf
from riskfair.methods.bundles._sieve import Sieve
from riskfair.methods.bundles.crew import unfinished, work_shift
from riskfair.methods.bundles.packing import room_for
from riskfair.methods.bundles.pricing import Pricing, Quote
from riskfair.model.instance import Floats


@dataclass
class Catch:
    """What a pass found: every bundle that scores at least -depth, if it is complete."""

    shelf: Shelf
    best: Floats  # per kind
    depth: float
    complete: bool = False


def sieve(
    task: Task, record: Record, pricing: Pricing, quote: Quote, depth: float, headroom: float
) -> Generator[float, None, Catch]:
    """Catch the bundles down to `depth`, or less deep to stay within the memory.

    A long pass is given up when bundles exceed the quote by more than `headroom` in all.
    """
    market, width = pricing.market, pricing.pool.width
    floors = np.full(len(market.counts), -depth)
    choices = (market.usable & ~market.required).tolist()
    jobs = [(kind, required, choices[kind]) for kind, required in enumerate(market.required.tolist())]

    def worker(appraiser: Appraiser) -> Sieve:
        return Sieve(appraiser, record, jobs, quote.prices, quote.purses, pricing.least_heights, floors)

    sieves = [worker(pricing.appraiser)]
    catch, work = Catch(Shelf(width), np.full(len(floors), -math.inf), depth), 0.0
    while unfinished(sieves, jobs):
        if work > pricing.work / 4 and np.maximum(catch.best, 0) @ market.counts > headroom:
            return catch
        done = work_shift(sieves, jobs, task.threads, lambda: worker(Appraiser(market, pricing.grid)), record)
        for each in sieves:
            record.count("bundles", each.collect(catch.shelf, catch.best))
        while catch.shelf.count > room_for(task, width):
            catch.depth -= 0.05 * abs(catch.depth) + 1e-5
            floors[:] = -catch.depth
            catch.shelf.keep(floors)
        work += done
        yield done
    catch.complete = True
    return catch
