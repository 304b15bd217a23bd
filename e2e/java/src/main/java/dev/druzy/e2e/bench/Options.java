package dev.druzy.e2e.bench;

import java.time.Duration;
import java.util.HashMap;
import java.util.Iterator;
import java.util.List;
import java.util.Map;

/** The benchmark's command line. */
record Options(int threads, int entries, Duration geodeWarmUp, Duration druzyWarmUp, int rounds, Duration round,
    int memoryEntries, boolean druzyOnly) {
  static final String USAGE = """
      Usage: e2e/run bench [OPTIONS]

        --threads 16              Client threads
        --entries 200000          Entries that the gets and puts choose from
        --geode-warm-up 60        Seconds of puts before Geode is measured; a quarter as long of gets follows
        --druzy-warm-up 10        The same for Druzy, which has no compiler to warm
        --rounds 5                Rounds of gets and of puts for each product
        --round-seconds 4         The length of each
        --memory-entries 1000000  Entries added to measure memory
        --druzy-only              Leave Geode out, as when profiling; only the memory target is checked
      """;

  static Options parse(String[] args) {
    Map<String, Integer> numbers = new HashMap<>(Map.of("--threads", 16, "--entries", 200_000,
        "--geode-warm-up", 60, "--druzy-warm-up", 10, "--rounds", 5, "--round-seconds", 4,
        "--memory-entries", 1_000_000));
    boolean druzyOnly = false;
    for (Iterator<String> words = List.of(args).iterator(); words.hasNext();) {
      String option = words.next();
      if (option.equals("--druzy-only")) {
        druzyOnly = true;
      } else if (numbers.containsKey(option)) {
        String value = words.hasNext() ? words.next() : "";
        if (!value.matches("[1-9]\\d{0,8}")) {
          throw new IllegalArgumentException(option + " needs a whole number above zero");
        }
        numbers.put(option, Integer.parseInt(value));
      } else {
        throw new IllegalArgumentException("Unknown option " + option);
      }
    }
    return new Options(numbers.get("--threads"), numbers.get("--entries"),
        Duration.ofSeconds(numbers.get("--geode-warm-up")), Duration.ofSeconds(numbers.get("--druzy-warm-up")),
        numbers.get("--rounds"), Duration.ofSeconds(numbers.get("--round-seconds")), numbers.get("--memory-entries"),
        druzyOnly);
  }
}
