package dev.druzy.e2e.suite;

import static dev.druzy.e2e.corpus.Oql.plan;
import static dev.druzy.e2e.corpus.Oql.rows;
import static dev.druzy.e2e.corpus.Oql.unparsed;
import static org.junit.jupiter.api.Assertions.assertAll;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertTrue;

import dev.druzy.e2e.cluster.Await;
import dev.druzy.e2e.cluster.IndexSpec;
import dev.druzy.e2e.cluster.RegionSpec;
import dev.druzy.e2e.corpus.DataSet;
import dev.druzy.e2e.corpus.Setup;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.stream.IntStream;
import org.apache.geode.cache.Region;
import org.apache.geode.cache.RegionShortcut;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** Indexes are used, and follow their region. */
@BeyondGeode("Geode has no EXPLAIN")
class IndexTest extends ClientSuite {
  private static final int ENTRIES = 300;
  private static final int SHOPS = 5;
  private static final List<IndexSpec> BY_SHOP = List.of(IndexSpec.range("by-shop", "shop"));
  /** The end of a query on the corpus's orders, and the index that serves it. */
  private static final Map<String, String> SERVED = Map.ofEntries(
      Map.entry(" WHERE o.status = 'open'", "by-status"),
      Map.entry(" WHERE o.getStatus() = 'open'", "by-status"),
      Map.entry(" WHERE o.status IN SET('paid', 'returned')", "by-status"),
      Map.entry(" WHERE o.status LIKE 'p%'", "by-status"),
      Map.entry(" WHERE o.total > 50 AND o.total < 100", "by-total"),
      Map.entry(" ORDER BY o.total DESC LIMIT 3", "by-total"),
      Map.entry(" WHERE o.customerId = 4", "by-customer"),
      Map.entry(" WHERE o.ref = 'o07'", "by-ref"),
      Map.entry(" WHERE o.address.city = 'Oslo'", "by-city"),
      Map.entry(" WHERE o.stock['north'] = 1", "by-stock"),
      Map.entry(" WHERE o.extras['card'] > 'c2'", "by-extras"),
      Map.entry(", o.items i WHERE i.sku = 's2'", "by-sku"),
      Map.entry(", o.tags t WHERE t = 'rush'", "by-tag"));

  /** The shop of each key that has a value. */
  private final Map<Integer, String> shops = new HashMap<>();
  private Region<Object, Object> region;

  @ParameterizedTest
  @EnumSource
  void theCorpusUsesEveryKindOfIndexWhereItHasThem(Setup setup) {
    connect(cluster.clientFactory());
    DataSet.ORDERS.fill(cache, ownRegion(setup.region(DataSet.ORDERS)));
    assertAll(SERVED.entrySet().stream().map(served -> () -> assertPlan(setup,
        "SELECT o.id FROM /orders o" + served.getKey(), setup.indexed() ? "index " + served.getValue() : "scan")));
    assertPlan(setup, "SELECT o.id FROM /orders o WHERE o.quantity = 2", "scan");
    assertPlan(setup, "SELECT e.value FROM /orders.entries e WHERE e.key = 'o01'", "by key");
    String query = setup.localize("SELECT * FROM /orders o WHERE o.id = 1");
    assertEquals(plan(cache, query).lines().toList(), List.copyOf(unparsed(cache, "EXPLAIN " + query)));
    if (setup.indexed()) {
      for (String index : List.of("by-status", "by-total")) {
        assertPlan(setup, "<HINT '" + index + "'> SELECT * FROM /orders o WHERE o.status = 'open' AND o.total > 9",
            "index " + index);
      }
    }
  }

  private void assertPlan(Setup setup, String query, String words) {
    String plan = plan(cache, setup.localize(query));
    assertTrue(plan.contains(words), () -> "No \"" + words + "\" in the plan of " + query + ":\n" + plan);
  }

  @EveryRegionType
  void anIndexIsAddedToALiveRegionAndTakenAway(RegionShortcut type) {
    RegionSpec spec = new RegionSpec(unique("region"), type, BUCKETS);
    fill(spec);
    assertFalse(usesIndex());
    AtomicBoolean built = new AtomicBoolean();
    CompletableFuture<Void> writer = CompletableFuture.runAsync(() -> {
      for (int turn = 0; !built.get(); turn++) {
        put(turn % ENTRIES, turn / 7);
      }
    });
    try {
      cluster.createRegion(spec.withIndexes(BY_SHOP));
      Await.until("the index is in use", this::usesIndex);
    } finally {
      built.set(true);
    }
    writer.join();
    assertLookups();

    cluster.createRegion(spec);
    Await.until("the index is gone", () -> !usesIndex());
    assertLookups();
  }

  @ParameterizedTest
  @EnumSource(names = {"PARTITION_REDUNDANT", "PARTITION_REDUNDANT_OVERFLOW", "REPLICATE_PERSISTENT_OVERFLOW"})
  void anIndexFollowsEveryKindOfWrite(RegionShortcut type) {
    RegionSpec spec = new RegionSpec(unique("region"), type, BUCKETS).withIndexes(BY_SHOP);
    fill(type.isOverflow() ? spec.with("eviction", Map.of("algorithm", "EntryCount", "maximum", 20)) : spec);
    assertTrue(usesIndex());
    assertLookups();
    for (int key = 0; key < ENTRIES; key += 6) {
      put(key, key + 1);
      region.destroy(key + 1);
      region.invalidate(key + 2);
      shops.keySet().removeAll(List.of(key + 1, key + 2));
    }
    assertLookups();
    region.clear();
    shops.clear();
    put(1, 1);
    assertLookups();
  }

  private void fill(RegionSpec spec) {
    region = open(Scenario.proxy(spec.type()), ownRegion(spec));
    IntStream.range(0, ENTRIES).forEach(key -> put(key, key));
  }

  private void put(int key, int shop) {
    shops.put(key, "shop" + shop % SHOPS);
    region.put(key, new Domain.PdxOrder(shops.get(key), key));
  }

  private String lookup() {
    return "SELECT o.number FROM " + region.getFullPath() + " o WHERE o.shop = $1";
  }

  private boolean usesIndex() {
    return plan(cache, lookup(), "shop0").contains("index by-shop");
  }

  private void assertLookups() {
    IntStream.range(0, SHOPS).mapToObj(shop -> "shop" + shop).forEach(shop -> assertEquals(
        shops.keySet().stream().filter(key -> shops.get(key).equals(shop)).sorted().toList(),
        rows(cache, lookup(), shop).stream().sorted().toList(), shop));
  }
}
