package dev.druzy.e2e.suite;

import static dev.druzy.e2e.corpus.Oql.plan;
import static dev.druzy.e2e.corpus.Oql.rows;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertTrue;

import dev.druzy.e2e.cluster.IndexSpec;
import dev.druzy.e2e.cluster.RegionSpec;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.apache.geode.cache.RegionShortcut;
import org.apache.geode.cache.client.ClientRegionShortcut;
import org.junit.jupiter.api.Test;

/** Joins of regions that are held in different ways. The corpus joins regions of one kind. */
@BeyondGeode("Geode joins a partitioned region only inside a function")
class QueryJoinTest extends ClientSuite {
  private static final int SHOPS = 10;
  private static final int ORDERS = 60;
  private static final Map<String, String> BY_PREFIX = Map.of("type", "StringPrefix");
  private static final String COLOCATED = "<HINT 'colocated'> ";
  private static final String SAME_SHOP = " WHERE s.shop = o.shop";

  private String from;

  @Test
  void colocatedRegions() {
    RegionSpec shops = spec("shops", RegionShortcut.PARTITION_REDUNDANT).with("partition.resolver", BY_PREFIX);
    fill(shops, spec("orders", RegionShortcut.PARTITION_REDUNDANT).with("partition.resolver", BY_PREFIX)
        .with("partition.colocatedWith", shops.path()));
    assertJoins("");
    assertJoins(COLOCATED);
    assertUsesIndex(COLOCATED);

    assertEquals(List.of(SHOPS * ORDERS), rows(cache, "SELECT COUNT(*)" + from));
    Map<Integer, Long> shopsByBucket = IntStream.range(0, SHOPS).boxed()
        .collect(Collectors.groupingBy(shop -> Math.abs(("shop" + shop).hashCode() % BUCKETS), Collectors.counting()));
    int pairs = shopsByBucket.values().stream().mapToInt(count -> (int) (count * count * ORDERS / SHOPS)).sum();
    assertEquals(List.of(pairs), rows(cache, COLOCATED + "SELECT COUNT(*)" + from), "pairs within a bucket");
  }

  @Test
  void partitionedWithReplicated() {
    fill(spec("shops", RegionShortcut.REPLICATE), spec("orders", RegionShortcut.PARTITION_REDUNDANT));
    assertJoins("");
    assertUsesIndex("");
  }

  @Test
  void replicatedWithPartitioned() {
    fill(spec("shops", RegionShortcut.PARTITION), spec("orders", RegionShortcut.REPLICATE));
    assertJoins("");
    assertUsesIndex("");
  }

  @Test
  void replicatedRegions() {
    fill(spec("shops", RegionShortcut.REPLICATE), spec("orders", RegionShortcut.REPLICATE));
    assertJoins("");
    assertUsesIndex("");
  }

  private static RegionSpec spec(String name, RegionShortcut type) {
    return new RegionSpec(unique(name), type, BUCKETS).withIndexes(List.of(IndexSpec.range("by-shop", "shop")));
  }

  private void assertJoins(String hint) {
    String join = from + SAME_SHOP;
    assertEquals(IntStream.range(0, ORDERS).mapToObj(order -> List.of(order % SHOPS, order)).toList(),
        rows(cache, hint + "SELECT s.number, o.number" + join + " ORDER BY o.number"));
    assertEquals(IntStream.range(0, SHOPS).mapToObj(shop -> List.of(shop, ORDERS / SHOPS)).toList(),
        rows(cache, hint + "SELECT s.number, COUNT(*)" + join + " GROUP BY s.number ORDER BY s.number"));
    assertEquals(List.of(53, 43),
        rows(cache, hint + "SELECT o.number" + join + " AND s.number = 3 ORDER BY o.number DESC LIMIT 2"));
  }

  private void assertUsesIndex(String hint) {
    String plan = plan(cache, hint + "SELECT *" + from + SAME_SHOP);
    assertTrue(plan.contains("index by-shop"), plan);
  }

  private void fill(RegionSpec shops, RegionSpec orders) {
    connect(cluster.clientFactory());
    fill(shops, SHOPS);
    fill(orders, ORDERS);
    from = " FROM /" + orders.path() + " o, /" + shops.path() + " s";
  }

  private void fill(RegionSpec spec, int count) {
    cache.createClientRegionFactory(ClientRegionShortcut.PROXY).create(ownRegion(spec))
        .putAll(IntStream.range(0, count).boxed().collect(Collectors.toMap(
            number -> "shop" + number % SHOPS + "|" + number,
            number -> new Domain.PdxOrder("shop" + number % SHOPS, number))));
  }
}
