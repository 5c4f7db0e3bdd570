# What each of arrow's mechanisms is worth: the same solver with one setting changed.
accuracy: 1.0e-6
replays: 3
instances: 20
tuning_instances: 10
time_budget: 0.5

solvers:
  - arrow
  - {solver: arrow, name: no_exact_finish, options: {exact_finish: false}}
  - {solver: arrow, name: no_active_set_first, options: {active_set_first: false}}
  - {solver: arrow, name: no_kept_factor, options: {keep_factor: false}}
  - {solver: arrow, name: no_elimination, options: {eliminate_states: false}}
  - {solver: arrow, name: kept_scaling, options: {keep_scaling: true}}

problems:
  - {family: spring_mass, M: [4, 20]}
  - {family: quadrotor}
  - {family: linear_mpc, model: hanging_chain}
  - {family: car, instances: 12, closed_loop: {steps: 15}}
  - family: linear_mpc
    model: [dc_motor, quadcopter, hanging_chain]
    instances: 12
    closed_loop: {steps: 15, disturbance: 0}
