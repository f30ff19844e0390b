# The full reproduction, at the paper's sizes. schema.yaml says what each setting means.
folder: runs/full
note: ""
publish: false
