package dev.druzy.e2e.suite;

import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;

import dev.druzy.e2e.cluster.Await;
import dev.druzy.e2e.cluster.RegionSpec;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.concurrent.CompletableFuture;
import java.util.stream.IntStream;
import org.apache.geode.cache.InterestResultPolicy;
import org.apache.geode.cache.Region;
import org.apache.geode.cache.RegionShortcut;
import org.apache.geode.cache.client.ClientRegionShortcut;
import org.apache.geode.cache.client.internal.PoolImpl;
import org.apache.geode.pdx.PdxInstance;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** What a CacheListener is told, and what a caching client then holds. */
class ListenerTest extends SubscriberSuite {
  /** A client that holds nothing cannot tell a create from an update by itself. */
  @BothRegionKinds
  void everyChangeArrivesWithItsCallbackArgument(RegionShortcut type) {
    subscribeToAll(emptyRegion(type), ClientRegionShortcut.PROXY);
    write(theirs -> {
      theirs.create("a", 1, "first");
      theirs.put("a", 2, order(5));
      theirs.invalidate("a", "third");
      theirs.put("a", 3);
      theirs.destroy("a", "fifth");
      theirs.put("a", 4);
    });
    assertHeard("a create 1 with first", "a update 2 with PdxOrder north 5", "a invalidate with third", "a update 3",
        "a destroy with fifth", "a create 4");
  }

  @BothRegionKinds
  void onlyConditionsThatHoldMakeEvents(RegionShortcut type) {
    subscribeToAll(emptyRegion(type), ClientRegionShortcut.PROXY);
    write(theirs -> {
      theirs.putIfAbsent("a", 1);
      theirs.putIfAbsent("a", -1);
      theirs.replace("absent", -1);
      theirs.replace("a", -1, -2);
      theirs.replace("a", 1, 2);
      theirs.get("a");
      theirs.remove("a", -1);
      theirs.remove("a", 2);
    });
    assertHeard("a create 1", "a update 2", "a destroy");
  }

  @BothRegionKinds
  void bulkOperationsMakeAnEventForEachKey(RegionShortcut type) {
    subscribeToAll(emptyRegion(type), ClientRegionShortcut.CACHING_PROXY);
    write(theirs -> {
      theirs.putAll(Map.of("a", 1, "b", 1));
      theirs.putAll(Map.of("b", 2, "c", 2), "bulk");
      theirs.removeAll(List.of("a", "c"), "gone");
    });
    assertHeard("a create 1", "a destroy with gone", "b create 1", "b update 2 with bulk", "c create 2 with bulk",
        "c destroy with gone");
    assertEquals(Map.of("b", 2), cached());
  }

  @BothRegionKinds
  void aClientIsNotToldOfItsOwnChanges(RegionShortcut type) {
    subscribeToAll(emptyRegion(type), ClientRegionShortcut.PROXY);
    region.put("a", 1);
    region.putAll(Map.of("b", 1, "c", 1));
    region.invalidate("b");
    region.destroy("c");
    putEach(2, "a");
    assertHeard("a update 2");
  }

  @Test
  void valuesKeepTheirForm() {
    name = emptyRegion(RegionShortcut.PARTITION);
    subscribe(cluster.clientFactory().setPdxReadSerialized(true), ClientRegionShortcut.CACHING_PROXY);
    region.registerInterestForAllKeys();
    String unknownType = unique("example.Pushed");
    write(theirs -> {
      theirs.put("pdx", theirs.getRegionService().createPdxInstanceFactory(unknownType).writeInt("size", 3).create());
      theirs.put("bytes", new byte[] {1, 2});
      theirs.put("no bytes", new byte[0]);
      theirs.put("large", "x".repeat(300_000));
    });
    catchUp();
    Map<Object, Object> cached = cached();
    assertEquals(unknownType, ((PdxInstance) cached.get("pdx")).getClassName());
    assertEquals(3, ((PdxInstance) cached.get("pdx")).getField("size"));
    assertArrayEquals(new byte[] {1, 2}, (byte[]) cached.get("bytes"));
    assertEquals(0, ((byte[]) cached.get("no bytes")).length);
    assertEquals("x".repeat(300_000), cached.get("large"));
  }

  @BothRegionKinds
  void expiryReachesTheClient(RegionShortcut type) {
    subscribeToAll(expiring(type, "Destroy"), ClientRegionShortcut.CACHING_PROXY);
    Heard heardInSecond = new Heard();
    Region<Object, Object> second = cache.createClientRegionFactory(ClientRegionShortcut.CACHING_PROXY)
        .addCacheListener(heardInSecond).create(expiring(type, "Invalidate"));
    second.registerInterestForAllKeys();
    region.put("own", 1);
    second.put("own", 1);
    assertEquals(List.of("own destroy"), expiries(heard));
    assertEquals(List.of("own invalidate"), expiries(heardInSecond));
    assertEquals(Map.of(), cached());
    assertFalse(second.containsValueForKey("own"));
  }

  /** Each Geode server expires a replicated entry by itself, and the client may hear from more than one. */
  private static List<String> expiries(Heard listener) {
    List<String> lines = listener.take(1);
    return "geode".equals(System.getProperty("e2e.product")) ? lines.stream().distinct().toList() : lines;
  }

  private String expiring(RegionShortcut type, String action) {
    return ownRegion(new RegionSpec(unique("expiring"), type, BUCKETS)
        .with("expiration.entryTimeToLive", Map.of("timeout", "1s", "action", action)));
  }

  @Test
  void clearingAReplicatedRegion() {
    clearing(RegionShortcut.REPLICATE);
  }

  @Test
  @BeyondGeode("Geode cannot clear a partitioned region")
  void clearingAPartitionedRegion() {
    clearing(RegionShortcut.PARTITION_REDUNDANT);
  }

  private void clearing(RegionShortcut type) {
    subscribeToAll(emptyRegion(type), ClientRegionShortcut.CACHING_PROXY);
    putEach(1, "a", "b");
    assertHeard("a create 1", "b create 1");
    write(theirs -> {
      theirs.clear();
      List.of("b", "c", "d", "e").forEach(key -> theirs.put(key, 2));
    });
    assertHeard("b create 2", "c create 2", "d create 2", "e create 2", "region clear");
    assertEquals(Map.of("b", 2, "c", 2, "d", 2, "e", 2), cached());
  }

  /** The client has no interest, so it keeps its entry through the clear, with a version above the next one. */
  @Test
  @BeyondGeode("Geode cannot clear a partitioned region")
  void aVersionThatStartsAgainReplacesAnOlderHigherOne() {
    subscribe(RegionShortcut.PARTITION_REDUNDANT);
    List.of(1, 2, 3).forEach(value -> region.put("a", value));
    write(Region::clear);
    for (String value : List.of("first", "second")) {
      region.put("a", value);
      assertEquals(Map.of("a", value), cached());
    }
  }

  /** The invalidation and the value have one version, and most keys' come from two servers. */
  @BothRegionKinds
  void aValueFetchedAfterItsInvalidationIsKept(RegionShortcut type) {
    subscribe(type);
    // Not all keys, since Geode would then send the sentinels as invalidations too.
    region.registerInterestRegex(".+", InterestResultPolicy.NONE, false, false);
    Map<Object, Object> orders = orders(0, 20);
    write(theirs -> theirs.putAll(orders(0, 20)));
    catchUp();
    orders.keySet().forEach(region::get);
    assertEquals(orders, cached());
  }

  @BothRegionKinds
  void destroyingTheRegion(RegionShortcut type) {
    subscribe(type);
    region.registerInterest("a");
    write(Region::destroyRegion);
    assertEquals(List.of("region destroy"), heard.take(1));
    Await.until("the client's region is destroyed", region::isDestroyed);
  }

  /** The client registers in the midst of the writes, and makes some of its own. */
  @BothRegionKinds
  void aCachingClientEndsWithWhatTheServersHold(RegionShortcut type) {
    subscribe(type);
    CompletableFuture<Void> writing = CompletableFuture.runAsync(() -> write(theirs -> churn(theirs, 1, 600)));
    Await.until("the writes begin", () -> writing.isDone() || !region.isEmptyOnServer());
    region.registerInterestForAllKeys(InterestResultPolicy.KEYS_VALUES);
    churn(region, 2, 100);
    writing.join();
    catchUp();

    Map<Object, Object> cached = cached();
    cached.values().removeIf(value -> value == null);
    List<Object> keys = region.keySetOnServer().stream().filter(String.class::isInstance).toList();
    Map<Object, Object> stored = entries();
    stored.putAll(uncached(region).getAll(keys));
    assertEquals(stored, cached);
  }

  private static void churn(Region<Object, Object> region, int seed, int changes) {
    Random random = new Random(seed);
    for (int change = 0; change < changes; change++) {
      String key = "key-" + random.nextInt(150);
      if (random.nextInt(4) == 0) {
        region.remove(key);
      } else {
        region.put(key, seed + "/" + change);
      }
    }
  }

  /** A redundancy of -1 asks for a queue on every server. */
  @ParameterizedTest
  @ValueSource(ints = {1, -1})
  void redundantQueuesRepeatNothing(int redundancy) {
    name = emptyRegion(RegionShortcut.PARTITION_REDUNDANT);
    subscribe(cluster.clientFactory().setPoolSubscriptionRedundancy(redundancy), ClientRegionShortcut.PROXY);
    region.registerInterestForAllKeys();
    int standbys = redundancy < 0 ? cluster.servers().size() - 1 : redundancy;
    Await.until("the client has " + standbys + " redundant queues",
        () -> ((PoolImpl) cache.getDefaultPool()).getRedundantNames().size() == standbys);
    write(theirs -> IntStream.range(0, 50).forEach(value -> theirs.put("a", value)));
    assertHeard(IntStream.range(0, 50).mapToObj(value -> (value == 0 ? "a create " : "a update ") + value)
        .toArray(String[]::new));
  }

  private void subscribeToAll(String regionName, ClientRegionShortcut shortcut) {
    name = regionName;
    subscribe(cluster.clientFactory(), shortcut);
    region.registerInterestForAllKeys();
  }
}
