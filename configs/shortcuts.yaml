# What each of arrow's features gains: the same solver with one setting changed.
accuracy: 1.0e-6
replays: 3
instances: 20
tuning_instances: 10
time_budget: 0.5

solvers:
  - {name: arrow, solver: arrow_default}
  # Without polishing the error follows the tolerance, so this one alone has its tolerance tuned.
  - {name: no_exact_finish, solver: arrow_stagewise, variant_of: arrow, options: {exact_finish: false}}
  - &variant {name: no_active_set_first, solver: arrow_default, variant_of: arrow, options: {active_set_first: false}}
  - {<<: *variant, name: no_kept_factor, options: {keep_factor: false}}
  - {<<: *variant, name: no_elimination, options: {eliminate_states: false}}
  - {<<: *variant, name: no_riccati, options: {ordering: cholesky}}
  - {<<: *variant, name: kept_scaling, options: {keep_scaling: true}}
  - {solver: arrow_sparse, variant_of: arrow}

problems:
  - {family: spring_mass, M: [4, 20]}
  - {family: quadrotor}
  - {family: linear_mpc, model: hanging_chain}
  - {family: car, instances: 12, closed_loop: {steps: 15}}
  - family: linear_mpc
    model: [dc_motor, quadcopter, hanging_chain]
    instances: 12
    closed_loop: {steps: 15, disturbance: 0}
