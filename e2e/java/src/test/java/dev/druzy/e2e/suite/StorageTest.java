package dev.druzy.e2e.suite;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertNull;
import static org.junit.jupiter.api.Assertions.assertTrue;

import dev.druzy.e2e.cluster.Await;
import dev.druzy.e2e.cluster.RegionSpec;
import java.time.Duration;
import java.util.HashMap;
import java.util.Map;
import java.util.stream.IntStream;
import org.apache.geode.cache.Region;
import org.apache.geode.cache.RegionShortcut;
import org.apache.geode.pdx.PdxInstance;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** Persistence, eviction and expiration, as a client sees them. */
class StorageTest extends ClientSuite {
  private static final int ENTRIES = 200;
  private static final Map<String, ?> FEW = Map.of("algorithm", "EntryCount", "maximum", 20);

  @ParameterizedTest
  @EnumSource(mode = EnumSource.Mode.MATCH_NONE, names = {"LOCAL.*", ".*PROXY.*"})
  void everyShortcutStoresEntries(RegionShortcut type) {
    Region<Object, Object> region = open(spec(type));
    assertReadsAndWrites(region, fill(region));
  }

  @ParameterizedTest
  @EnumSource(names = {"PARTITION_REDUNDANT_OVERFLOW", "PARTITION_REDUNDANT_PERSISTENT_OVERFLOW", "REPLICATE_OVERFLOW",
      "REPLICATE_PERSISTENT_OVERFLOW"})
  void overflowChangesNoResult(RegionShortcut type) {
    Region<Object, Object> region = open(spec(type).with("eviction", FEW));
    assertReadsAndWrites(region, fill(region));
  }

  @Test
  void asynchronousDiskWritesChangeNoResult() {
    Region<Object, Object> region = open(spec(RegionShortcut.REPLICATE_PERSISTENT).with("diskSynchronous", false));
    assertReadsAndWrites(region, fill(region));
  }

  @Test
  void destroyingEvictionKeepsTheNewest() {
    Region<Object, Object> region = open(spec(RegionShortcut.PARTITION_HEAP_LRU).with("eviction", FEW));
    IntStream.range(0, ENTRIES).forEach(key -> region.put(key, "value " + key));
    Await.until("most entries are evicted", () -> region.sizeOnServer() <= 20 * cluster.servers().size());
    assertEquals("value " + (ENTRIES - 1), region.get(ENTRIES - 1));
    assertNull(region.get(0));
  }

  @ParameterizedTest
  @EnumSource(names = {"PARTITION_REDUNDANT", "REPLICATE", "PARTITION_PERSISTENT"})
  void expiryInvalidatesByDefaultAndDestroysOnRequest(RegionShortcut type) {
    Region<Object, Object> invalidating = open(spec(type).with("expiration.entryTimeToLive", Map.of("timeout", "1s")));
    long written = System.nanoTime();
    invalidating.put("key", "value");
    Await.until("the value expires", () -> invalidating.get("key") == null);
    assertTrue(System.nanoTime() - written > Duration.ofMillis(990).toNanos());
    assertTrue(invalidating.containsKeyOnServer("key"));

    Region<Object, Object> destroying =
        open(spec(type).with("expiration.entryIdleTime", Map.of("timeout", "1s", "action", "Destroy")));
    destroying.put("key", "value");
    Await.until("the entry expires", () -> destroying.sizeOnServer() == 0);
    assertNull(destroying.putIfAbsent("key", "another"));
  }

  @Test
  @BeyondGeode("Geode needs a CustomExpiry class for this")
  void aPdxFieldGivesItsEntryATimeout() {
    Region<Object, Object> region = open(spec(RegionShortcut.PARTITION_REDUNDANT)
        .with("expiration.entryTimeToLive", Map.of("timeoutField", "seconds", "action", "Destroy")));
    region.put("lasting", session(3_600));
    region.put("plain", "no such field");
    region.put("brief", session(1));
    Await.until("the brief entry expires", () -> !region.containsKeyOnServer("brief"));
    assertEquals(2, region.sizeOnServer());
  }

  private PdxInstance session(int seconds) {
    return cache.createPdxInstanceFactory("example.Session").writeInt("seconds", seconds).create();
  }

  private static RegionSpec spec(RegionShortcut type) {
    return new RegionSpec(unique("stored"), type, BUCKETS);
  }

  private Region<Object, Object> open(RegionSpec spec) {
    return open(Scenario.proxy(spec.type()), ownRegion(spec));
  }

  private static Map<Object, Object> fill(Region<Object, Object> region) {
    Map<Object, Object> entries = new HashMap<>();
    IntStream.range(0, ENTRIES).forEach(key -> entries.put(key, "value " + key));
    region.putAll(entries);
    return entries;
  }

  /** Each operation meets a key that no other has brought back into memory. */
  private static void assertReadsAndWrites(Region<Object, Object> region, Map<Object, Object> entries) {
    assertEquals("value 0", region.get(0));
    assertEquals("value 1", region.putIfAbsent(1, "unused"));
    assertEquals("value 2", region.replace(2, "second"));
    assertFalse(region.replace(3, "another value", "unused"));
    assertTrue(region.replace(4, "value 4", "fourth"));
    assertFalse(region.remove(5, "another value"));
    assertTrue(region.remove(6, "value 6"));
    region.destroy(7);
    region.invalidate(8);
    entries.putAll(Map.of(2, "second", 4, "fourth"));
    IntStream.of(6, 7, 8).forEach(key -> entries.put(key, null));
    assertEquals(entries, new HashMap<>(region.getAll(entries.keySet())));
    assertEquals(ENTRIES - 2, region.keySetOnServer().size());
  }
}
