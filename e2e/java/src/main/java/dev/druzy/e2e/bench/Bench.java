package dev.druzy.e2e.bench;

import dev.druzy.e2e.bench.Load.Operation;
import dev.druzy.e2e.cluster.Cluster;
import dev.druzy.e2e.cluster.DruzyCluster;
import dev.druzy.e2e.cluster.GeodeCluster;
import dev.druzy.e2e.cluster.RegionSpec;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.function.BiConsumer;
import org.apache.geode.cache.RegionShortcut;
import org.apache.geode.cache.client.ClientCache;
import org.apache.geode.cache.client.ClientCacheFactory;

/** Runs one benchmark, and fails if it misses a target. */
public final class Bench {
  static final int SERVERS = 3;
  static final List<String> GEODE_HEAP = List.of("-Xms2g", "-Xmx2g");
  private static final RegionSpec IN_MEMORY = new RegionSpec("memory", RegionShortcut.PARTITION_REDUNDANT);

  private record Part(String usage, BiConsumer<Flags, Verdicts> run) {}

  private Bench() {}

  public static void main(String[] args) {
    List<String> arguments = new ArrayList<>(List.of(args));
    Map<String, Part> parts = Map.of("stalls", new Part(Stalls.USAGE, Stalls::run),
        "saturation", new Part(Saturation.USAGE, Saturation::run),
        "rebalance", new Part(Rebalance.USAGE, Rebalance::run),
        "durable-puts", new Part(DurablePuts.USAGE, DurablePuts::run),
        "queries", new Part(Queries.USAGE, Queries::run),
        "wan", new Part(Wan.USAGE, Wan::run),
        "fan-out", new Part(FanOut.USAGE, FanOut::run),
        "continuous-queries", new Part(ContinuousQueries.USAGE, ContinuousQueries::run),
        "queue-memory", new Part(QueueMemory.USAGE, QueueMemory::run),
        "restart", new Part(Restart.USAGE, Restart::run));
    Part part = args.length > 0 && parts.containsKey(args[0]) ? parts.get(arguments.remove(0))
        : new Part(Options.USAGE, (flags, verdicts) -> compare(Options.of(flags), verdicts));
    if (arguments.contains("--help")) {
      System.out.print(part.usage());
      return;
    }
    Flags flags;
    try {
      flags = new Flags(part.usage(), arguments);
    } catch (IllegalArgumentException e) {
      System.err.print(e.getMessage() + "\n\n" + part.usage());
      System.exit(2);
      return;
    }
    Verdicts verdicts = new Verdicts();
    part.run().accept(flags, verdicts);
    System.exit(verdicts.allMet() ? 0 : 1);
  }

  /** The same load against Druzy and Geode, each as a locator and three servers with one redundant copy. */
  private static void compare(Options options, Verdicts verdicts) {
    try (Cluster druzy = new DruzyCluster("bench", 1, SERVERS);
        Cluster geode = options.druzyOnly() ? null
            : new GeodeCluster("bench", Collections.nCopies(SERVERS, ""), GEODE_HEAP);
        ClientCache cache = new ClientCacheFactory().create();
        Load load = new Load(options.threads(), options.entries())) {
      List<Contender> contenders = new ArrayList<>(List.of(new Contender("Druzy", druzy, cache, load, IN_MEMORY)));
      contenders.get(0).warmUp(options.entries(), options.druzyWarmUp());
      if (geode != null) {
        contenders.add(new Contender("Geode", geode, cache, load, IN_MEMORY));
        contenders.get(1).warmUp(options.entries(), options.geodeWarmUp());
      }

      Contender.takeTurns(contenders, List.of(Operation.values()), options.rounds(), options.round());
      contenders.forEach(contender -> contender.measureMemory(options.memoryEntries()));
      Report.print(options, contenders, verdicts);
    }
  }
}
