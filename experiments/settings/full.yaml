# The full reproduction, at the paper's sizes. Other settings files list only what they change.
# Budgets are in seconds. A net thrust is Amax - g, in m/s². Runs take the seeds 0, 1, 2 and so on.

folder: runs/full  # where the run works
note: ""  # printed on every table and figure of results
publish: true  # at the end, copy the run into figures/, tables/ and experiments/results/
recompute: true  # or false, or a list of experiments; the results of the others are the committed ones

kop:  # Tsiligirides Set 2, under both kinds of limits
  budgets: [10, 15, 20, 25, 30, 35, 40]  # with free start and end velocities
  from_rest_budgets: [10, 15, 20, 25, 30, 35, 40]  # also proved from rest, with a free end and with a stop
  bnb_skips: []  # budgets on which the paper's branch and bound does not run
  cold_budgets: [10, 15, 20, 25, 30, 35, 40]  # on which it also runs with no warm start, as the paper's seems to have
  lns_runs: 10
  fast_runs: 10

random:  # 15 targets in a ball; instance k has the seed k
  instances: 20
  gravities: [0, 10]
  net_thrusts: [1.5, 3.0, 4.5, 6.0]
  budgets: [10, 15, 20, 25, 30, 35, 40]
  lns_runs: 10
  fast_runs: 1

# The paper's branch and bound solves all those cases accelerated, and these also literally, with IPOPT and Gurobi or
# SCIP. The rule uses published times only: the cheapest row of each KOP table, with no warm start; and the first two
# instances at the thrust of the paper's Figure 7, until a budget's mean time passes five minutes.
bnb:
  everywhere: false  # true: all KOP and random cases with no limit, which took the paper 337 hours
  kop_limits: [per-axis, magnitude]
  kop_budgets: [10]
  instances: 2
  gravities: [0, 10]
  net_thrusts: [1.5]
  budgets: [10, 15, 20]
  cpu_limit: 570  # seconds a case, or null; a search that it stops is reported as unfinished

baselines:  # KOP-1, KOP-6 and VT-MPC on Set 2
  budgets: [10, 15, 20, 25, 30, 35, 40]
  vt_mpc_runs: 1  # from each first guess; together they take under half a CPU hour over these budgets
  our_guesses: [clockwise, anticlockwise, tour]  # beside the authors' own; fixed before the experiment ran

exhaustive:  # every valid sequence of some random instances
  instance: 0  # gets every row
  other_instances: [1, 2, 3, 4]
  other_budgets_up_to: 15  # they get the rows that are cheap
  gravity: 10
  rows:
    - {net_thrust: 1.5, budgets: [10, 15, 20]}
    - {net_thrust: 3.0, budgets: [10, 15]}
    - {net_thrust: 4.5, budgets: [10, 15]}
    - {net_thrust: 6.0, budgets: [10, 15]}

progress:  # the LNS against time, on Set 2 and at the budgets of set_64
  set_2_budgets: [10, 20, 30]
  runs: 10

ablation:  # the LNS with equal speed caps, and with fewer iterations: on Set 2 and the first random instances
  instances: 1
  iterations: 20  # in place of 200

set_64:  # at rest at both ends
  budgets: [10, 15, 25]
  proof_budgets: [10, 15]
  fast_runs: 3

flight:  # simulated; the plans have a thrust of 15 m/s²
  max_speeds: [9, 15, 21]
  available_thrusts: [50, 30, 15]  # of the simulated rotors, in still air; the most makes the tracking table
  wind_speed: 3
  winds: 3
  autopilots: [px4, ardupilot, mrs]  # presets whose plan for the example is flown, beside plans with no envelope
  logs: []  # real flights, each as {flight_log: FILE.ulg or FILE.csv, plan_file: FILE.json}: see docs/reproducing.md
