# What a settings file may hold; full.yaml says what each setting means. Any other name is an error.
$schema: https://json-schema.org/draft/2020-12/schema
type: object
additionalProperties: false
$defs:
  positive: &positive {type: number, exclusiveMinimum: 0}
  count: &count {type: integer, minimum: 1}
  values: &values {type: array, minItems: 1, uniqueItems: true, items: *positive}
  some: &some {type: array, uniqueItems: true, items: *positive}
  # Each family in experiments/families.py has a section, with some of these and with METHOD_runs for its heuristics.
  family_settings:
    properties:
      instances: {type: integer, minimum: 2}  # a standard error needs two
      budgets: *values
      gravities: &gravities {type: array, minItems: 1, uniqueItems: true, items: {enum: [0, 10]}}
      net_thrusts: *values
      proof_budgets: *some  # `exact` runs on these, in place of all budgets
      from_rest_budgets: *values  # `exact` also runs on these from rest, with a free end and with a stop
      bnb_skips: *some  # `bnb` does not run on these
      cold_budgets: *values  # `bnb` also runs on these with no warm start
properties:
  folder: {type: string, pattern: "^[^{}]*[^{}/.]$"}
  note: {type: string}
  publish: {type: boolean}
  recompute: {type: [boolean, array], items: {type: string}}
  bnb:
    type: object
    additionalProperties: false
    properties:
      everywhere: {type: boolean}
      kop_limits: {type: array, uniqueItems: true, items: {enum: [per-axis, magnitude]}}
      kop_budgets: *some
      cpu_limit: {type: [number, "null"], exclusiveMinimum: 0}
      instances: *count
      gravities: *gravities
      net_thrusts: *values
      budgets: *values
  baselines:
    type: object
    additionalProperties: false
    properties:
      budgets: *values
      vt_mpc_runs: *count
      our_guesses: {type: array, uniqueItems: true, items: {enum: [clockwise, anticlockwise, tour]}}
  exhaustive:
    type: object
    additionalProperties: false
    properties:
      instance: &seed {type: integer, minimum: 0}
      other_instances: {type: array, uniqueItems: true, items: *seed}
      other_budgets_up_to: *positive
      gravity: {type: number, minimum: 0}
      rows:
        type: array
        minItems: 1
        items:
          type: object
          additionalProperties: false
          required: [net_thrust, budgets]
          properties: {net_thrust: *positive, budgets: *values}
  progress:
    type: object
    additionalProperties: false
    properties: {set_2_budgets: *values, runs: *count}
  ablation:
    type: object
    additionalProperties: false
    properties: {instances: *count, iterations: *count}
  flight:
    type: object
    additionalProperties: false
    properties:
      max_speeds: *values
      available_thrusts: {type: array, minItems: 1, uniqueItems: true, items: {type: number, exclusiveMinimum: 9.81}}
      wind_speed: {type: number, minimum: 0}
      winds: *count
      autopilots: {type: array, uniqueItems: true, items: {enum: [px4, ardupilot, mrs]}}
      logs:
        type: array
        items:
          type: object
          additionalProperties: false
          required: [flight_log, plan_file]
          properties:
            flight_log: {type: string}
            plan_file: {type: string}
            log_start: {type: number}
            log_origin: {type: array, minItems: 3, maxItems: 3, items: {type: number}}
