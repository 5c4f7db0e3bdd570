# The controllers that people run, cold and in closed loop, at equal measured error.
# ARROWBENCH_HPIPM may name a folder with another build of HPIPM, which hpipm_best then tries too.
accuracy: 1.0e-6
replays: 3
instances: 20
time_budget: 1

solvers:
  - {solver: arrow, choose: {warm_start: [result, unshifted], keep_scaling: [true, false]}}
  - arrow_cold
  - hpipm_best
  - piqp_multistage
  - piqp_sparse
  - daqp

problems:
  # Every instance brings new matrices.
  - &plant
    group: nonlinear plants
    family: cart_pole
    solvers: &cold [arrow, hpipm_best, piqp_multistage, piqp_sparse, daqp]
  - {<<: *plant, family: quadrotor}
  - {<<: *plant, family: car}
  - {<<: *plant, family: power_grid, M: 12, N: 30, batteries: 6, soft: true, tuning_instances: 10}
  - {<<: *plant, family: power_grid, M: 30, batteries: 12, tuning_instances: 10}
  - {group: nonlinear plants, files: $QP_TEST_DATA/acados, optional: true, solvers: *cold}

  - &loop {group: nonlinear plants, family: cart_pole, instances: 16, closed_loop: {steps: 25}}
  - {<<: *loop, family: quadrotor}
  - {<<: *loop, family: car}
  # PIQP has no warm start, and its cold rows show it far behind on these.
  - &grid
    <<: *loop
    family: power_grid
    M: 12
    N: 30
    batteries: 6
    soft: true
    closed_loop: {steps: 15}
    solvers: [arrow, arrow_cold, hpipm_best, daqp]
  - {<<: *grid, M: 30, N: 20, batteries: 12, soft: false}

  - group: linear controllers
    family: linear_mpc
    model: &models
      - aircraft
      - ball_on_plate
      - dc_motor
      - distillation_column
      - double_pendulum
      - hanging_chain
      - pendulum
      - quadcopter
      - quadcopter_polytope
      - three_masses
    solvers: *cold
  # Without disturbances, as they were published. Many episodes reach no limit, so tuning takes 16 too.
  - group: linear controllers
    family: linear_mpc
    model: *models
    instances: 16
    tuning_instances: 400
    closed_loop: {steps: 25, disturbance: 0}
    solvers: [arrow, arrow_cold, hpipm_best, piqp_multistage, daqp]
