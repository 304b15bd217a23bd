package dev.druzy.e2e.bench;

import dev.druzy.e2e.bench.Traffic.Window;
import dev.druzy.e2e.cluster.Await;
import dev.druzy.e2e.cluster.DruzyCluster;
import dev.druzy.e2e.cluster.Management;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Locale;
import java.util.concurrent.ThreadLocalRandom;
import java.util.stream.IntStream;
import java.util.stream.LongStream;
import java.util.stream.Stream;
import org.apache.geode.cache.Region;
import org.apache.geode.cache.client.ClientCache;

/** A machine that is merely busy must not be taken for a failed one. */
final class Saturation {
  static final String USAGE = """
      Usage: e2e/run bench saturation [OPTIONS]

      Three locators and three servers share every core with client threads and with threads that only spin. Nothing may
      change in the catalog, which records each server that counts as down and each new primary. At the end one server
      is frozen, to show that a failover would have been seen.

        --seconds 300          How long the cores are saturated
        --threads 32           Client threads
        --spinners-per-core 4  Threads that only burn CPU
        --entries 20000        Entries in each of a partitioned and a replicated region
      """;

  private static final double SATURATED_PERCENT = 98;

  /** What a failover would change. */
  private record Shape(long catalogVersion, long serversDown, List<String> primaries) {
    static Shape of(DruzyCluster cluster) {
      Management management = cluster.management();
      return new Shape(cluster.catalogVersion(),
          cluster.locators().stream().flatMap(locator -> locator.log().lines())
              .filter(line -> line.contains("servers are down")).count(),
          Stream.of("partitioned", "replicated").flatMap(region -> management.buckets(region).stream())
              .map(bucket -> bucket.holders().stream().findFirst().orElse("")).toList());
    }

    long primariesChangedSince(Shape before) {
      return IntStream.range(0, primaries.size())
          .filter(bucket -> !primaries.get(bucket).equals(before.primaries.get(bucket))).count();
    }
  }

  private Saturation() {}

  static void run(Flags flags, Verdicts verdicts) {
    int entries = flags.number("--entries");
    int spinners = flags.number("--spinners-per-core") * Runtime.getRuntime().availableProcessors();
    try (DruzyCluster cluster = new DruzyCluster("saturation", 3, 3);
        ClientCache cache = cluster.clientFactory().create()) {
      List<Region<String, byte[]>> regions = Traffic.filledRegions(cluster, cache, cache.getDefaultPool(), "", entries);
      cluster.awaitSettled();
      Shape before = Shape.of(cluster);
      Window window;
      double busyPercent;
      try (Traffic traffic = new Traffic(regions, entries, flags.number("--threads"))) {
        busyPercent = spin(spinners, flags.seconds("--seconds"));
        window = traffic.endWindow();
      }
      Shape after = Shape.of(cluster);

      cluster.servers().get(0).freeze();
      Await.until("the frozen server is seen to fail over", () -> {
        Shape frozen = Shape.of(cluster);
        return frozen.catalogVersion() > after.catalogVersion() && frozen.serversDown() > after.serversDown()
            && frozen.primariesChangedSince(after) > 0;
      });

      new Table("Seconds", "Client threads", "Spinning threads", "CPU busy, %", "Requests", "Longest call, ms")
          .row(flags.number("--seconds"), flags.number("--threads"), spinners,
              String.format(Locale.ROOT, "%.1f", busyPercent), window.requests(), Math.round(window.longestMillis()))
          .print();
      verdicts.add("the percentage of CPU time in use", busyPercent, "at least 98", busyPercent >= SATURATED_PERCENT);
      verdicts.none("the number of times that a server counted as down", after.serversDown() - before.serversDown());
      verdicts.none("the number of primaries that changed", after.primariesChangedSince(before));
      verdicts.none("the number of changes to the catalog", after.catalogVersion() - before.catalogVersion());
      verdicts.none("the number of client errors", window.errors());
    }
  }

  /** Returns the percentage of the whole machine's CPU time that was in use meanwhile. */
  private static double spin(int count, Duration duration) {
    long end = System.nanoTime() + duration.toNanos();
    long[] before = cpuTicks();
    IntStream.range(0, count).forEach(spinner -> new Thread(() -> {
      while (System.nanoTime() - end < 0) {
        ThreadLocalRandom.current().nextLong();
      }
    }, "spinner-" + spinner).start());
    Await.sleep(duration);
    long[] after = cpuTicks();
    long[] spent = IntStream.range(0, after.length).mapToLong(state -> after[state] - before[state]).toArray();
    long idle = spent[3] + spent[4];
    return 100 - 100.0 * idle / LongStream.of(spent).sum();
  }

  /** User, nice, system, idle, iowait, irq, softirq and steal. */
  private static long[] cpuTicks() {
    try {
      String all = Files.readAllLines(Path.of("/proc/stat")).get(0);
      return Stream.of(all.split(" +")).skip(1).limit(8).mapToLong(Long::parseLong).toArray();
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }
}
