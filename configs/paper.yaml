# The paper's grids. A solver stops once it has used the budget on a case, but not before its
# fifth instance. To lift the budget: arrowbench run paper --set time_budget=none
instances: 30
min_instances: 5
time_budget: 2

solvers:
  - arrow
  - arrow_portable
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
    M: &masses [2, 3, 4, 5, 10, 20, 30, 40, 50, 60, 70]
  - family: input_coupled
    M: *masses
    solvers:
      - arrow
      - arrow_sse
      - arrow_given
      - piqp_sparse
      - piqp_multistage
      - piqp_multistage_sse
      - piqp_multistage_avx2
      - hpipm_speed
      - hpipm_balance
  - family: scenario
    M: [2, 5, 10, 20, 50]
    Ns: [1, 5, 10, 15, 20]
    solvers: [arrow, arrow_given, piqp_sparse, piqp_multistage, hpipm_speed]
