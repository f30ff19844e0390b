# A reduced grid, for `make quick`. All else is as in full.yaml.
folder: runs/quick
note: "Reduced grid (quick): not the full reproduction."
publish: false
kop: {bnb_skips: [25, 30], cold_budgets: [10], from_rest_budgets: [10, 15], lns_runs: 3, fast_runs: 1}
random: {instances: 3, net_thrusts: [1.5, 6.0], budgets: [10, 20, 30, 40], lns_runs: 3}
bnb: {kop_budgets: [], instances: 1, gravities: [0], budgets: [10]}
baselines: {budgets: [10, 15], our_guesses: [tour]}
exhaustive:
  other_instances: [1]
  other_budgets_up_to: 10
  rows:
    - {net_thrust: 1.5, budgets: [10, 15]}
    - {net_thrust: 6.0, budgets: [10]}
progress: {runs: 3}
set_64: {budgets: [10, 15], proof_budgets: [10], fast_runs: 1}
flight: {available_thrusts: [50, 15], winds: 1, autopilots: [px4]}
