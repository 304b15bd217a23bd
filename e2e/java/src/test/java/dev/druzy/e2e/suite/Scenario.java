package dev.druzy.e2e.suite;

import java.util.ArrayList;
import java.util.List;
import org.apache.geode.cache.RegionShortcut;
import org.apache.geode.cache.client.ClientRegionShortcut;

/** A kind of server region, and a way for the client to reach it. */
record Scenario(RegionShortcut type, ClientRegionShortcut client, boolean singleHop) {
  static final List<RegionShortcut> TYPES =
      List.of(RegionShortcut.PARTITION, RegionShortcut.PARTITION_REDUNDANT, RegionShortcut.REPLICATE);

  static List<Scenario> all() {
    List<Scenario> all = new ArrayList<>();
    for (RegionShortcut type : TYPES) {
      for (ClientRegionShortcut client : List.of(ClientRegionShortcut.PROXY, ClientRegionShortcut.CACHING_PROXY)) {
        all.add(new Scenario(type, client, true));
        if (type != RegionShortcut.REPLICATE) {
          all.add(new Scenario(type, client, false));
        }
      }
    }
    return all;
  }

  static List<Scenario> cachingOnes() {
    return all().stream().filter(Scenario::caching).toList();
  }

  static List<Scenario> partitionedOnes() {
    return all().stream().filter(Scenario::partitioned).toList();
  }

  static List<Scenario> replicatedOnes() {
    return all().stream().filter(scenario -> !scenario.partitioned()).toList();
  }

  static Scenario proxy(RegionShortcut type) {
    return new Scenario(type, ClientRegionShortcut.PROXY, true);
  }

  boolean caching() {
    return client == ClientRegionShortcut.CACHING_PROXY;
  }

  boolean partitioned() {
    return type.name().startsWith("PARTITION");
  }

  @Override
  public String toString() {
    return type + " through " + client + (singleHop ? "" : " without single-hop");
  }
}
