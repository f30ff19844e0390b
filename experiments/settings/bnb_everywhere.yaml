# The paper's own branch and bound on every KOP and random case. This takes weeks of CPU time.
folder: runs/bnb_everywhere
publish: false
bnb: {everywhere: true}
