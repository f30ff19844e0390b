from experiments.benchmarks._runner import main

if __name__ == "__main__":
    raise SystemExit(main())
