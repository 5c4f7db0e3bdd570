# The default: small grids that draw each of the paper's figures in about three minutes.
instances: 10
min_instances: 3
time_budget: 0.3

solvers:
  - arrow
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
  - qpalm

structure: {family: scenario, M: 2, N: 4, Ns: 2}

problems:
  - family: spring_mass
    M: [2, 3, 5, 10, 20]
  # Here OSQP needs several seconds a solve.
  - family: spring_mass
    M: [30, 40]
    solvers:
      - arrow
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
    M: [2, 5, 10, 20, 40]
    solvers: &structured
      [arrow, arrow_given, piqp_sparse, piqp_multistage, hpipm_speed, hpipm_balance]
  - family: scenario
    M: [2, 5, 20]
    Ns: [1, 5, 10]
    solvers: [arrow, arrow_given, piqp_sparse, piqp_multistage, hpipm_speed]
  - family: spring_mass
    M: 5
    N: [5, 15, 50, 200]
    solvers: *structured
