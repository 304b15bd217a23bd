package dev.druzy.e2e.bench;

import dev.druzy.e2e.bench.Load.Operation;
import dev.druzy.e2e.cluster.Cluster;
import dev.druzy.e2e.cluster.DruzyCluster;
import dev.druzy.e2e.cluster.GeodeCluster;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import org.apache.geode.cache.client.ClientCache;
import org.apache.geode.cache.client.ClientCacheFactory;

/** The same load against Druzy and Geode, each as a locator and three servers with one redundant copy. */
public final class Bench {
  private static final int SERVERS = 3;
  private static final List<String> GEODE_HEAP = List.of("-Xms2g", "-Xmx2g");

  private Bench() {}

  public static void main(String[] args) {
    if (List.of(args).contains("--help")) {
      System.out.print(Options.USAGE);
      return;
    }
    Options options;
    try {
      options = Options.parse(args);
    } catch (IllegalArgumentException e) {
      System.err.print(e.getMessage() + "\n\n" + Options.USAGE);
      System.exit(2);
      return;
    }
    System.exit(run(options) ? 0 : 1);
  }

  private static boolean run(Options options) {
    try (Cluster druzy = new DruzyCluster("bench", 1, SERVERS);
        Cluster geode = options.druzyOnly() ? null : new GeodeCluster("bench", SERVERS, GEODE_HEAP);
        ClientCache cache = new ClientCacheFactory().create();
        Load load = new Load(options)) {
      List<Contender> contenders = new ArrayList<>(List.of(new Contender("Druzy", druzy, cache, load)));
      contenders.get(0).warmUp(options.entries(), options.druzyWarmUp());
      if (geode != null) {
        contenders.add(new Contender("Geode", geode, cache, load));
        contenders.get(1).warmUp(options.entries(), options.geodeWarmUp());
      }

      List<Contender> order = new ArrayList<>(contenders);
      for (int round = 0; round < options.rounds(); round++) {
        for (Operation operation : Operation.values()) {
          for (Contender contender : order) {
            contender.measure(operation, options.round(), order.stream().filter(other -> other != contender).toList());
          }
        }
        // So that a drift in the machine's speed favours neither.
        Collections.reverse(order);
      }
      contenders.forEach(contender -> contender.measureMemory(options.memoryEntries()));
      return Report.print(options, contenders);
    }
  }
}
