# The least that still runs every rule, for the tests. All else is as in full.yaml.
folder: runs/tiny
note: "Reduced grid (tiny): only a test of the workflow."
publish: false
kop: {budgets: [10], cold_budgets: [10], from_rest_budgets: [10], lns_runs: 2, fast_runs: 1}
random: {instances: 2, net_thrusts: [1.5], budgets: [10, 15], lns_runs: 2}
bnb: {kop_budgets: [], instances: 1, gravities: [0], budgets: [10]}
baselines: {budgets: [10], our_guesses: [clockwise]}
exhaustive:
  other_instances: []
  rows:
    - {net_thrust: 1.5, budgets: [10]}
progress: {set_2_budgets: [10], runs: 2}
set_64: {budgets: [10], proof_budgets: [10], fast_runs: 1}
flight: {max_speeds: [21], available_thrusts: [50], winds: 1, autopilots: []}
