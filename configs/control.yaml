# The controllers that people run, cold and in closed loop, at equal measured error.
# Arrow runs at its defaults, and the peers are tuned.
# ARROWBENCH_HPIPM may name a folder with another build of HPIPM, which hpipm_best then tries too.
accuracy: 1.0e-6
u0_accuracy: 1.0e-3
replays: 3
instances: 20
time_budget: 1

solvers:
  - {name: arrow, solver: arrow_default}
  - {solver: arrow_sparse, variant_of: arrow}
  - {name: arrow_cold, solver: arrow_default, warm_start: cold, variant_of: arrow}
  - hpipm_best
  - {name: piqp_multistage, solver: piqp_multistage_best}
  - {name: piqp_sparse, solver: piqp_sparse_best}
  - daqp

problems:
  # Every instance brings new matrices.
  - &plant
    group: nonlinear plants
    family: cart_pole
    solvers: &cold [arrow, arrow_sparse, hpipm_best, piqp_multistage, piqp_sparse, daqp]
  - {<<: *plant, family: quadrotor}
  - {<<: *plant, family: car}
  - {<<: *plant, family: power_grid, M: 12, N: 30, batteries: 6, soft: true, tuning_instances: 10}
  - {<<: *plant, family: power_grid, M: 30, batteries: 12, tuning_instances: 10}
  # The other files in that folder have the solution zero.
  - &file
    group: nonlinear plants
    files: $QP_TEST_DATA/acados/drone_FrenSer_QP4.json.zst
    optional: true
    solvers: *cold
  # The pendulums' first inputs do not move, so that zero would pass in u0.
  - {<<: *file, files: $QP_TEST_DATA/acados/pend_idxs_rev_min_qp3.json.zst, u0_accuracy: none}
  - {<<: *file, files: $QP_TEST_DATA/acados/pendulum_rti_loop_qp_2.json.zst, u0_accuracy: none}

  # Sparse PIQP has no warm start, and its cold rows show it far behind.
  - &loop
    group: nonlinear plants
    family: cart_pole
    instances: 10
    closed_loop: {steps: 25}
    solvers: [arrow, arrow_sparse, arrow_cold, hpipm_best, piqp_multistage, daqp]
  - {<<: *loop, family: quadrotor}
  - {<<: *loop, family: car}
  # So is multistage PIQP on the grids, and on the linear controllers' loops.
  - &grid
    <<: *loop
    family: power_grid
    M: 12
    N: 30
    batteries: 6
    soft: true
    instances: 8
    closed_loop: {steps: 15}
    solvers: &warm [arrow, arrow_sparse, arrow_cold, hpipm_best, daqp]
  - {<<: *grid, M: 30, N: 20, batteries: 12, soft: false}

  - &steps {group: acados sequences, sequence: $QP_TEST_DATA/acados_sequences/drone, optional: true}
  - {<<: *steps, sequence: $QP_TEST_DATA/acados_sequences/pendulum_loop, u0_accuracy: none}
  - {<<: *steps, sequence: $QP_TEST_DATA/acados_sequences/pendulum_sqp, u0_accuracy: none}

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
    solvers: *warm

  # The family brings its own gusts, which keep limits becoming active. Its state limits are soft.
  - &gusts
    group: linear controllers in gusts
    family: disturbed
    model: [aircraft, dc_motor, quadcopter, hanging_chain]
    instances: 10
    tuning_instances: 160
    closed_loop: {steps: 40, disturbance: 0}
    solvers: *warm
  - <<: *gusts
    group: rate-limited controllers
    model: [aircraft, ball_on_plate, dc_motor, quadcopter]
    rate: 0.2
    gust: 0.2
