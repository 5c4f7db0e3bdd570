# Run this with `arrowbench run example`. `arrowbench solvers` lists the solvers' names.
instances: 10

solvers:
  - arrow
  - piqp_sparse
  - clarabel
  - my_admm                 # solvers/my_admm.py
  # - {name: piqp_old, solver: piqp_sparse, requirement: piqp==0.6.2}

problems:
  - family: portfolio       # problems/portfolio.py
    assets: [20, 60]
  - family: spring_mass
    M: [2, 10]
    solvers: [arrow, piqp_sparse, clarabel]
  # - files: my problems    # a folder of .mat, .npz, .qps or .mps files
  # - sequence: my steps    # such files as the steps of one closed loop
