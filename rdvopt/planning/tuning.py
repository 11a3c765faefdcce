"""The tuned constants of the search and its solvers, each with what set it.

``python -m benchmarks.plans`` shows what a change to one does to the cost and the time of every recorded case.
"""

# How far inside the limits to aim.

#: Seconds, and a part of a burn's size: more than Newton's method leaves over, and too little to cost anything.
INSIDE_S, INSIDE_PART = 1e-3, 1e-6
#: The same for arcs, whose slopes do not know the clock. Closure may use up all but the last part of that.
SLACK_S, SLACK_PART, LEFT_BY_CLOSURE = 0.4, 1e-3, 0.05
#: What the harmonics that the model leaves out do to the radius. Less costs a flight whenever the first dips under.
HARMONICS_M = 1000.0
#: A coast that came too low is raised by its depth and this, so that the next flight does not just graze again.
FLOOR_SPARE_M = 150.0
#: An apogee no higher stays 100,000 km from the Moon, well outside its sphere of influence.
CLEAR_OF_MOON_M = 2.55e8
#: Some five seconds, for what the mean orbit does not know of the craft's place.
SHADOW_MARGIN_RAD = 0.005
#: The half-spaces stand outside the sphere by this part of it and these metres. More costs Δv, and less flights.
SPHERE_MARGIN, SPHERE_MARGIN_M = 0.02, 3.0
#: Parts of that margin: what a path must keep on the model, and when flown, so that another integrator may differ;
#: and what a plan that is in hand must keep to be left alone.
KEPT_ON_MODEL, KEPT_FLOWN, KEPT_IN_HAND = 0.6, 0.3, 0.15

# Cuts.

#: How far a cut may be broken, which the flight has the last word on; how near it is for a program to start with it;
#: and how near for a closure to look at it. On the floor these are 20 m, 11 km and 55 km.
CUT_SLACK_MPS, NEAR_CUT_MPS, WATCHED_CUT_MPS = 0.005, 3.0, 15.0
#: How far a profile or a bred list may break one. The burns that they become are held to the above.
LOOSE_CUT_MPS = 0.075
#: What is still broken after so many solves, closure mends. A program that wants more cuts is far from any plan.
CUT_ROUNDS, MOST_CUTS = 4, 200

# The cone program.

#: The price of each m/s left open, of the goal and of a track's depth in the sphere. Lower ones leave what burns
#: could mend, and higher ones cost the solver digits.
SHORTFALL_PRICE, DEPTH_PRICE = 1000.0, 60.0
#: The solver's tolerance, and the part of the total and the m/s that are its rounding.
CONE_TOLERANCE, NEGLIGIBLE, NEGLIGIBLE_MPS = 1e-7, 3e-6, 2e-5
#: A burn's effect is a sine of its place. So it moves no further than these in a program, in a Newton step, and in a
#: refinement, which must stay in the valley where it started.
TRUST_RAD, NEWTON_TRUST_RAD, VALLEY_RAD = 0.25, 0.6, 1.5
#: Burns closer than this act as one.
APART_RAD = 0.3
#: The surcharge on a new burn, and the primer that earns one a slot. Less takes rounds, for gains that closure undoes.
NEW_BURN_PRICE, WORTH_A_SLOT = 2e-4, 1.0005
#: Six burns always suffice. Fewer new slots a round take more rounds, and more make each program larger.
NEW_SLOTS, SLOT_ROUNDS = 6, 6
#: Slots times cuts, beyond which a program has only been seen to hover.
LARGEST_PROGRAM = 800
#: Burns under these parts of the largest are tried without, the bolder cut first.
CRUMBS = (0.05, 0.005)
#: Near the target a burn must save this part of the cost and these m/s: an operator would not fly one for less.
BURN_PRICE, BURN_PRICE_MPS = 5e-4, 0.03
#: In that price, sizes under the first count alike. A slot that got under the second is twice as dear next round.
SMALL_BURN_MPS, CRUMB_MPS = 0.1, 2e-3

# Closure.

#: A burn of no size takes a change as one of this part of the total would, or it could never grow.
LEAST_SHARE = 0.01
#: Levenberg's damping is the first times the error over the cost, taken as no more than the second, plus the third.
#: Less closes in fewer steps, and leaps where the burns lie badly.
DAMPING, MOST_DAMPING, LEAST_DAMPING = 0.3, 0.1, 1e-7
#: The line search.
FRACTIONS = (1.0, 0.4, 0.1)
#: Slopes are kept while a step leaves the first part of the error. So many in a row that leave the second never close.
GOOD_GAIN, POOR_GAIN, MOST_POOR_STEPS = 0.08, 0.9, 3
#: The bound on any loop of steps, and on the closure of a trial, after which a shorter step is the quicker way.
MOST_STEPS, TRIAL_STEPS = 30, 12
#: Closing nearer than the first no longer changes which path is the cheaper. But a miss in the semi-major axis moves
#: a day's drift by 140 times itself, so near an obstacle the search closes to the second.
SEARCH_WITHIN_M, OBSTACLE_WITHIN_M = 30.0, 0.1

# The descent.

#: Among plans within this part of each other, the one with the fewest burns is the better. A little less is
#: paid for a shorter list, since closure moves the cost too.
SAME_COST, SHORTER_LIST = 1e-3, 9e-4
#: A plan this much dearer than a bound, or than its own refinement, may be a poor local minimum. Beyond the second
#: factor, a trial has not been seen to come back.
DEARER, FAR_DEARER = 1.003, 1.01
#: A step that gains under this part of the cost is the last. A hovering path's programs are large, so it needs more.
LEAST_GAIN, HOVERING_GAIN = 2e-5, 0.02
#: A step that fails is cut by the first factor, down to the last. One that makes half its promise grows by the second.
STEP_CUT, STEP_GROWTH, SHORTEST_STEP = 0.35, 2.5, 0.02
#: The most that a program has been seen to overstate: a part of its step, and about an open path, a factor on the cost.
STEP_ERROR, HOPELESS = 0.2, 1.8
#: Trust regions for a path that is nearly clear. It stops looking for savings, since each change errs by metres.
SETTLING = ((0.05, 0.0), (0.01, 0.0), (0.01, 0.1), (0.0, 1.0), (0.0, 5.0), (0.0, 5.0))
#: And for one that hovers, where wider ones let one burn act as two.
HOVERING_TRUST_RAD = (0.05, 0.05, 0.03, 0.0)
#: Up to the first, burns are added one by one, and a hovering path gets no more. A list over the second is that long
#: for its engine or its limits, and has been thinned already.
FEW_BURNS, SHORT_LIST = 8, 12

# The search.

#: On fewer revolutions than the first, four burns barely fit. On fewer than the second, one more takes over 400 m/s.
SHORT_REVS, FEW_REVS = 2.5, 10.0
#: Burns that add up to this part of the orbital speed may have a cheaper valley than that of the four burns.
LARGE_BURNS = 0.12
#: Kepler's ellipses are tried from so many places round each orbit, and from so many raised apogees. The descent finds
#: what lies between.
PLACES, APOGEES = 24, 6
#: Those that leave or arrive this far apart lie in two valleys. One that is this much dearer seldom comes out ahead.
OTHER_VALLEY_RAD, OTHER_VALLEY = 1.0, 1.25
#: A large impulse is split so that the chaser turns through these angles in a burn: 3 % is lost in the first, and
#: the others serve where time is short. Each part keeps this factor under the limits on size, for closure to use.
PASS_ARCS_RAD, PASS_SPARE, MOST_PASSES = (0.8, 1.6, 3.2), 1.1, 30
#: The engine then takes over from so many times its thrust. Its loss goes with the square, and so grows evenly.
THRUST_STEPS = (4.0, 2.0, 1.5, 1.2)
#: How many of the best trials of a kind are flown, and how many of the smallest burns are priced for dropping.
FLOWN_TRIALS, PRICED_BURNS = 3, 6
#: A list of no more burns than this may have a pair that is as cheap.
PAIRED_UP_TO = 4
#: A correction that changes the cost by more than this is followed by a new search, which costs about a flight. The
#: first offset may favour other burns, and the second is small. After that, the loop would not settle.
SEARCH_AGAIN = {1: 3e-4, 2: 3e-3}
#: A refusal's whole work, over that of the failed search or of a plan without limits; and that on remedies for a weak
#: engine, over the failed search's. ``python -m benchmarks.refusals`` set them, aiming at three plans' time.
REFUSAL_WORK, REMEDY_WORK = 2.5, 8.0
#: An electric engine's least time is what its user asks next, so that may take this much however small the search was.
LEAST_TIME_WORK = 15_000.0

# The sphere.

#: A cut at the nearest point alone lets the pass slide round it, and the search cycles. These times hold it too.
BESIDE_PASS_S = (0.0, -720.0, -300.0, -100.0, 100.0, 300.0, 720.0)
#: A pass within the first many radii is cut from the start. One within the second does not tell which side to leave by.
NEAR_RADII, DEEP_RADII = 4.0, 0.5
#: The search changes this many last revolutions out of recognition, so the first flight says nothing of those.
CHANGED_REVS = 4.0
#: Each round of a correction holds one more row. Few samples still break a limit after these, and those only graze.
STEERING_ROUNDS = 6
#: What a correction may spend to go round the sphere. Where it needs more, a new approach is the better way.
SIDESTEP_MPS = 1.0
#: A chaser that is too near already keeps this part of its range. More would have it brake hard at once.
OF_OWN_RANGE = 0.7

# Bred lists. ``python -m benchmarks.backward`` set these: half as many burns miss the best valley by 1 % in one
# search of a hundred.

#: The burns in a generation; how many times more the first has; the children of a parent; the steps that each takes.
BRED_BURNS, FIRST_BROOD, CHILDREN, LIST_STEPS = 900, 3, 5, 6
#: Breeding ends after so many generations without a gain. On lists longer than the second it seldom beats slots.
IDLE_GENERATIONS, LONGEST_BRED = 4, 48
#: A linearisation is a good guide if it promised the cost to within this part.
GOOD_GUIDE = 0.02

# Free time.

#: The least number of durations that are priced. With more, or with the choice made to less than this part of a
#: revolution, ``python -m benchmarks.free_time`` takes over five plans' time.
TRADE_POINTS, WITHIN_REVS = 7, 0.8
#: The most that are flown for the soonest, which mostly takes one or two; and for the cheapest while none has a plan.
MOST_DURATIONS, TRIED_IN_VAIN = 10, 3
#: By the number of flights with no plan, the part of the range by which the next is longer.
AFTER_FAILURES = (0.0, 0.02, 0.1, 0.3, 1.0)
#: The points that the valleys may take, and the m/s that count as no difference where a flight costs next to nothing.
VALLEY_STEPS, SAME_COST_MPS = 8, 1e-3
#: A short range is searched to this part of itself.
WITHIN_RANGE = 0.04
#: A ripple of under this part of the cost is not worth the three points that find its dips.
DEARER_RIPPLE = 2e-3

# Limits that hold all along.

#: The part of a box, an angle or a speed that a plan leaves unused, so that another integrator may differ; and the
#: least and the most part of the flight over which that is given up, toward an end that itself lies in it or beyond.
CONFINED_SPARE, CONFINED_END = 0.01, (0.05, 0.3)
#: The parts by which a correction may pass a limit at first, in turn. The least that has an answer is taken.
LEEWAYS = (0.0, 0.05, 0.2, 1.0)
#: What a limit's whole size counts as in a cut, so that the cuts' slack is an eighth of the spare part. And the part of
#: it within which a cut is kept: less takes more rounds, and more makes each program larger.
CONFINED_MPS, CONFINED_NEAR = 4.0, 0.2
#: A step from outside errs by up to the first part of its length. A flight that was the second times the limit's size
#: outside met other harmonics and other air than the plan will.
CONFINED_ERROR, CONFINED_FAR = 0.01, 200.0
#: With these, no peak between two samples is 0.4 % of the motion higher than they are.
SAMPLES_A_REVOLUTION, SAMPLES_A_COAST, FEWEST_SAMPLES = 36, 24, 240
#: A round cuts once in each of about so many stretches, of at least so many samples, and a program has so many rounds.
STRETCHES, SHORTEST_STRETCH, CONFINED_ROUNDS = 150, 6, 12
#: The first grid. The primer's peaks refine it, up to a list that takes a minute, and burns that act as one.
CONFINED_SLOTS, MOST_SLOTS, SLOTS_APART_S = 40, 1500, 4.0
#: Where burns are capped, the grid has room for this many times the path's Δv, which may be spent in the wrong places.
GRID_SPARE = 4.0
#: The price on changing a burn, step by step: plans of one cost abound, and a step to another errs afresh.
CONFINED_CAUTIONS = (0.0, 0.1, 0.3, 1.0, 3.0, 10.0, 30.0, 100.0, 300.0)
#: The closing loop's factor on those. With 1, each correction of a month's plan moved it, and missed by 5 m again.
LEAST_CHANGE = 300.0
#: Thinning may add the first part to the cost, and for each part of the burns that goes, the second times that. An
#: approach at its speed limit then has under twenty burns, and costs 5 % more than with one every ten seconds.
THINNED_COST, THINNED_SLOPE = 0.05, 0.08
#: The least work that may go on finding which limit clashes with these: some ten seconds.
CLASH_WORK = 10_000.0
#: The slow end of an approach lasts these times the least that it can. The cost is flat between them.
SLOW_TIMES = (1.2, 2.0, 4.0)

# Thrust.

#: The dual's smoothing. While the path still moves, a soft profile keeps it from leaping between burns that are
#: equally good. A sharp one tells apart revolutions whose primers differ in the fourth digit.
SOFT, SHARP = 2e-3, 3e-5
#: Rounds of flying and linearising again, which end when the cost of a profile, one in slots, or a list moves by less.
MOST_ROUNDS, SETTLED_PROFILE, SETTLED_SLOTS, SETTLED_LIST = 6, 3e-3, 1e-2, 2e-4

# Goals in words.

#: A coast meets a goal within the first. An arrival is on the end of a range within the second, which is three times
#: what a search closes to.
ROUNDING_M, ON_EDGE_M = 1e-3, 90.0
#: A word that takes this part of the cost gets a note.
COSTLY_WORD = 0.15

# Spirals.

#: Points round the averaged orbit; the least and the most steps of the flight; and how far the perigee turns in one.
#: With these, Petropoulos's B is within 0.2 % of what indirect shooting gives.
SPIRAL_POINTS, SPIRAL_STEPS, SPIRAL_TURN_RAD = 48, (20, 40), 0.3
#: The smoothing, the prices of overdrive and of a miss, and the least gain of a step. Longer strides take more steps.
SPIRAL_STAGES = (
    (0.3, 1.0, 1e2, 3e-3),
    (0.1, 10.0, 1e3, 1e-3),
    (0.03, 100.0, 1e4, 3e-4),
    (0.01, 1000.0, 1e5, 1e-4),
    (0.002, 3000.0, 1e5, 5e-5),
)
#: Thrust in mid-flight costs this much more. Where all revolutions are alike, that gathers it into a few long burns.
SPIRAL_TOLL = 4e-3
#: The averaged path keeps this far above the floor, so that closure seldom meets it.
SPIRAL_FLOOR_M = 2e3
#: Burns that defocus may multiply an error by e to this power. It costs the seeded transfers 0.2 % at most.
MOST_GROWTH = 3.0
#: A step of a spiral's closure costs no more than this part of the Δv, in what its slopes do not see.
SPIRAL_STEP_COST = 4e-3
#: A spiral's burns keep this part of a revolution inside the clock's windows. With none, closure chases them for ever.
CLOCK_REVS = 4e-3
#: The part of the thrust's worth that burns may lose by holding their directions, and the part kept for closure. The
#: count of burns goes with one over the root of the first. Between near orbits they lose less, up to a long list.
STEERING_LOSS, THRUST_SPARE, LONG_LIST = 3e-3, 2e-3, 3000
#: Between near orbits it is a spiral if the engine must fire for the first count of revolutions, or for the second
#: where the phase is free or cheap. On fewer than the third, the average errs by over 0.5 %.
SPIRAL_REVS, FEW_SPIRAL_REVS, RIPPLE_REVS = 100.0, 3.0, 60.0
