# The plants of `fair` and `control` at sizes on which none of arrow's constants was tuned.
accuracy: 1.0e-6
u0_accuracy: 1.0e-3
replays: 3
instances: 16
tuning_instances: 10
time_budget: 1
seed: 1

solvers:
  - {name: arrow, solver: arrow_default}
  - {solver: arrow_sparse, variant_of: arrow}
  - hpipm_best
  - daqp

problems:
  - {group: &chains chains at other sizes, family: spring_mass, M: [7, 14], N: [8, 40]}
  - {group: *chains, family: input_coupled, M: 13, N: 25}
  - {group: *chains, family: scenario, M: 7, N: 12, Ns: 3}

  - &plant
    group: nonlinear plants at other sizes
    family: cart_pole
    N: [20, 120]
    closed_loop: [none, {steps: 15}]
  - {<<: *plant, family: quadrotor, N: [10, 60]}
  - {<<: *plant, family: car, N: 25}
  - {<<: *plant, family: power_grid, M: 5, N: 40, batteries: 2}
  - {<<: *plant, family: power_grid, M: 18, N: 12, batteries: 9, soft: true}
