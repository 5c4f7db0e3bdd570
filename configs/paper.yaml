# The paper's grids and protocol: one tolerance, default settings. It reproduces the paper, and is
# no basis for a claim of ours. A solver stops once it has used the budget on a case, but not
# before its fifth instance. To lift the budget: arrowbench run paper --set time_budget=none
instances: 30
min_instances: 5
time_budget: 2
compiled: false

solvers:
  # The paper's method does no polishing.
  - {solver: arrow, options: &method {exact_finish: false}}
  - {solver: arrow_portable, options: *method, variant_of: arrow}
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
  - qpalm_unscaled

structure: {family: scenario, M: 2, N: 4, Ns: 2}

problems:
  - family: spring_mass
    M: &masses [2, 3, 4, 5, 10, 20, 30, 40, 50, 60, 70]
  - family: input_coupled
    M: *masses
    solvers:
      - arrow
      - arrow_sse
      - arrow_avx2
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
    solvers: [arrow, arrow_avx2, arrow_given, piqp_sparse, piqp_multistage, hpipm_speed]
