package dev.druzy.e2e.bench;

import java.time.Duration;

/** The benchmark's command line. */
record Options(int threads, int entries, Duration geodeWarmUp, Duration druzyWarmUp, int rounds, Duration round,
    int memoryEntries, boolean druzyOnly) {
  static final String USAGE = """
      Usage: e2e/run bench [OPTIONS]
             e2e/run bench PART [OPTIONS]

      The first form runs the same load against Druzy and Geode, with these options. Each part has its own --help;
      "e2e/run help" names them.

        --threads 16              Client threads
        --entries 200000          Entries that the gets and puts choose from
        --geode-warm-up 60        Seconds of puts before Geode is measured; a quarter as long of gets follows
        --druzy-warm-up 10        The same for Druzy, which has no compiler to warm
        --rounds 5                Rounds of gets and of puts for each product
        --round-seconds 4         The length of each
        --memory-entries 1000000  Entries added to measure memory
        --druzy-only              Leave Geode out, as when profiling; only the memory target is checked
      """;

  static Options of(Flags flags) {
    return new Options(flags.number("--threads"), flags.number("--entries"), flags.seconds("--geode-warm-up"),
        flags.seconds("--druzy-warm-up"), flags.number("--rounds"), flags.seconds("--round-seconds"),
        flags.number("--memory-entries"), flags.isSet("--druzy-only"));
  }
}
