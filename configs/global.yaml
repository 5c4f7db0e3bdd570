# Global variables, which HPIPM has to carry in its state. Periodic operation has n_g = 2M.
instances: 20
time_budget: 0.7

solvers:
  - arrow
  - {solver: arrow_given, variant_of: arrow}
  - piqp_sparse
  - piqp_multistage
  - hpipm_speed
  - hpipm_balance

problems:
  - family: periodic
    M: [2, 5, 10, 20, 30]
  - family: tracking
    M: 30
    n_g: [1, 5, 10, 15, 20, 29]
