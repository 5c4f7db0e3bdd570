# The default: small grids that draw each of the paper's figures, and one comparison at equal
# accuracy, in about three minutes.
instances: 10
min_instances: 3
time_budget: 0.3
compiled: false

solvers:
  # The paper's method does no polishing.
  - {name: arrow_paper, solver: arrow, options: &method {exact_finish: false}, variant_of: arrow}
  - {solver: arrow_sse, options: *method, variant_of: arrow}
  - {solver: arrow_avx2, options: *method, variant_of: arrow}
  - {solver: arrow_avx512, options: *method, variant_of: arrow}
  - {solver: arrow_given, options: *method, variant_of: arrow}
  - piqp_sparse
  - piqp_multistage
  - piqp_multistage_sse
  - piqp_multistage_avx2
  - hpipm_speed
  - hpipm_balance
  - osqp
  - osqp_unscaled
  - qpalm
  # These run only at equal accuracy.
  - {name: arrow, solver: arrow_default}
  - {solver: arrow_sparse, variant_of: arrow}
  - piqp_multistage_best
  - hpipm_best
  - daqp

structure: {family: scenario, M: 2, N: 4, Ns: 2}

problems:
  - family: spring_mass
    M: [2, 3, 5, 10, 20]
    solvers:
      - arrow_paper
      - arrow_sse
      - arrow_avx2
      - arrow_avx512
      - arrow_given
      - piqp_sparse
      - piqp_multistage
      - piqp_multistage_sse
      - piqp_multistage_avx2
      - hpipm_speed
      - hpipm_balance
      - osqp
      - osqp_unscaled
      - qpalm
  # Here OSQP needs several seconds a solve.
  - family: spring_mass
    M: [30, 40]
    instances: 3
    solvers:
      - arrow_paper
      - arrow_sse
      - arrow_avx2
      - arrow_avx512
      - arrow_given
      - piqp_sparse
      - piqp_multistage
      - piqp_multistage_sse
      - piqp_multistage_avx2
      - hpipm_speed
      - hpipm_balance
  - family: input_coupled
    M: [2, 5, 10, 20, 30]
    instances: 4
    solvers: [arrow_paper, arrow_sse, arrow_avx2, arrow_given, piqp_sparse, piqp_multistage, hpipm_speed, hpipm_balance]
  - family: scenario
    M: [2, 5, 20]
    Ns: [1, 5, 10]
    instances: 3
    solvers: [arrow_paper, arrow_avx2, arrow_given, piqp_sparse, piqp_multistage, hpipm_speed]
  - family: spring_mass
    M: 5
    N: [5, 15, 100]
    solvers: [arrow_paper, arrow_given, piqp_sparse, piqp_multistage, hpipm_speed, hpipm_balance]
  # The fair comparison: new matrices, equal measured error, arrow at its defaults and tuned peers.
  - family: quadrotor
    accuracy: 1.0e-6
    u0_accuracy: 1.0e-3
    replays: 3
    compiled: true
    tuning_instances: 10
    solvers: [arrow, arrow_sparse, hpipm_best, piqp_multistage_best, daqp]
