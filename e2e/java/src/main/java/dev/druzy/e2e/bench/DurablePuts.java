package dev.druzy.e2e.bench;

import dev.druzy.e2e.bench.Contender.Round;
import dev.druzy.e2e.bench.Load.Operation;
import dev.druzy.e2e.cluster.Cluster;
import dev.druzy.e2e.cluster.DruzyCluster;
import dev.druzy.e2e.cluster.GeodeCluster;
import dev.druzy.e2e.cluster.RegionSpec;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import org.apache.geode.cache.RegionShortcut;
import org.apache.geode.cache.client.ClientCache;
import org.apache.geode.cache.client.ClientCacheFactory;

/** Puts into a persistent region, with each product keeping the same promise. */
final class DurablePuts {
  static final String USAGE = """
      Usage: e2e/run bench durable-puts [OPTIONS]

      Puts into a PARTITION_REDUNDANT_PERSISTENT region on three servers, against Druzy and Geode. First both
      acknowledge a put once it is on both disks, then once the operating system has it.

        --threads 16        Client threads
        --entries 50000     Entries that the puts choose from
        --geode-warm-up 60  Seconds of puts before Geode is measured
        --druzy-warm-up 10  The same for Druzy, which has no compiler to warm
        --rounds 5          Rounds for each product
        --round-seconds 4   The length of each
      """;

  private static final RegionSpec REGION = new RegionSpec("durable", RegionShortcut.PARTITION_REDUNDANT_PERSISTENT);

  private record Promise(String survives, String druzyPolicy, boolean geodeSyncsWrites) {}

  private DurablePuts() {}

  static void run(Flags flags, Verdicts verdicts) {
    Table table = new Table("A put survives", "Product", "Puts a second", "p99, ms", "Server CPU a put, us");
    for (Promise promise : List.of(new Promise("power loss", "Always", true),
        new Promise("kill -9", "Interval", false))) {
      List<Contender> pair = measure(promise, flags);
      pair.forEach(each -> table.row(promise.survives(), each.name, rate(each).format(0),
          each.spread(Operation.PUT, Round::p99Millis).format(2),
          each.spread(Operation.PUT, Round::cpuMicros).format(1)));
      double ratio = rate(pair.get(0)).median() / rate(pair.get(1)).median();
      verdicts.add("puts that survive " + promise.survives() + ", Druzy / Geode", ratio, "above 1", ratio > 1);
    }
    table.print();
  }

  private static Spread rate(Contender contender) {
    return contender.spread(Operation.PUT, Round::perSecond);
  }

  /** Druzy comes first. */
  private static List<Contender> measure(Promise promise, Flags flags) {
    int entries = flags.number("--entries");
    List<String> geodeOptions = new ArrayList<>(Bench.GEODE_HEAP);
    geodeOptions.add("-Dgemfire.syncWrites=" + promise.geodeSyncsWrites());
    try (DruzyCluster druzy = new DruzyCluster("durable", 1, Bench.SERVERS);
        Cluster geode = new GeodeCluster("durable", Collections.nCopies(Bench.SERVERS, ""), geodeOptions);
        ClientCache cache = new ClientCacheFactory().create();
        Load load = new Load(flags.number("--threads"), entries)) {
      druzy.management().applyDiskStore("default", Map.of("sync", Map.of("policy", promise.druzyPolicy())));
      List<Contender> pair = List.of(new Contender("Druzy", druzy, cache, load, REGION),
          new Contender("Geode", geode, cache, load, REGION));
      pair.get(0).warmUp(entries, flags.seconds("--druzy-warm-up"));
      pair.get(1).warmUp(entries, flags.seconds("--geode-warm-up"));
      Contender.takeTurns(pair, List.of(Operation.PUT), flags.number("--rounds"), flags.seconds("--round-seconds"));
      return pair;
    }
  }
}
