# A reduced grid, for `make quick`. All else is as in full.yaml.
folder: runs/quick
note: "Reduced grid (quick): not the full reproduction."
publish: false
