"""The tolerances on which proofs rest. None is a speed setting: lowering a margin can make a proof false.

Each is relative unless it says otherwise. A margin that depends on the size of a sum is derived beside that
sum, from the unit roundoffs here.
"""

import sys

# What "optimal" promises.
OPTIMAL = 1e-9  # no allocation is better by more; under leximin, ranked utilities this close are tied
PRUNED = OPTIMAL / 10  # a branch that can gain no more than this is dropped, which leaves room for rounding
TIES_KEPT = 2 * OPTIMAL  # under leximin, a branch this far below the incumbent is still searched

# What a limit, a target and a level mean.
LIMIT = 1e-12  # a sum of sizes may miss it by this much, as 0.1 + 0.2 misses 0.3
TARGET = 2.0**-40  # ... and a utility by this much
TARGET_CANCELLED = 2.0**-20  # where goods and costs cancel, by up to this much of her smallest amount
LEVEL = 1e-13  # outcomes whose chances fall this much short of CVaR's level fill it

# Integer programs. These are absolute, on a score in which the gains' unit is 1.
WHOLE_SCORE = 1e-6  # a bound this far below a whole number may still mean that number
HIGHS_PRIMAL = 1e-6  # HiGHS's tolerance for a count that is not whole, or a row that is missed
HIGHS_DUAL = 1e-7  # ... and for a reduced cost of the wrong sign

# Unit roundoffs.
DOUBLE = sys.float_info.epsilon
SINGLE = 2.0**-23

# Double precision.
SAME = 4e-15  # sums this close differ only by the rounding of their terms
SHORT_SUM = 1e-12  # the error of sums and products of non-negative numbers, a few hundred deep
LONG_SUM = 1e-11  # the same, over a whole table of weights
INTEGRAL = 1e-9  # the error of an integral of bounds, or of a bound's logarithm

# Single precision, in the bundle engine. These are absolute, on a score, which is a logarithm.
SCORE = 5e-5  # per agent: under 4e-5 comes from the logs, powers and sums that follow her curve
SCORE_PER_BLEND = 1.2e-7  # ... and this from each grade of each object in it
GAINS = 2e-4  # the enumeration's bound, which sums up to 64 gains
PRICE_TICK = 2.0**-15  # duals are multiples of this,
WIDEST_DUAL = 500.0  # ... and their sums stay within this, so they add up exactly

# Underflow. Raising a chance or a height keeps an upper bound true, and every product a normal number.
LEAST_HEIGHT = 1e-18  # of a survival curve in single precision
LEAST_CHANCE = 1e-12  # of a grade in single precision
LEAST_AMOUNT = 1e-100  # a scaled weight or quality in the tree
LEAST_LEVEL = 1e-6  # of CVaR in a linear bound, which divides by it
VANISHING = 1e-290  # a chance below this may be dropped, so no proof is claimed where it could matter
LEAST_NORMAL = 1e-307  # a product below this has lost digits, or become 0
