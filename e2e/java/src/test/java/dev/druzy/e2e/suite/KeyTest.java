package dev.druzy.e2e.suite;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertNull;
import static org.junit.jupiter.api.Assertions.assertTrue;

import java.util.ArrayList;
import java.util.Date;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.UUID;
import java.util.function.IntFunction;
import java.util.stream.IntStream;
import org.apache.geode.cache.Region;
import org.apache.geode.cache.RegionShortcut;
import org.apache.geode.cache.client.ClientRegionShortcut;
import org.apache.geode.cache.client.ServerOperationException;
import org.apache.geode.pdx.PdxInstance;
import org.apache.geode.pdx.PdxInstanceFactory;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** Every kind of key, through the single and the bulk operations, which encode keys differently. */
class KeyTest extends ClientSuite {
  /** In bytes of text. */
  private static final int LONGEST_KEY = 65_534;

  @EveryScenario
  void strings(Scenario scenario) {
    exercise(openEmpty(scenario), List.of("plain", "Plain", " ", "a/b", "caf\u00e9", "\u65e5\u672c\u8a9e",
        "nul\0inside", "\0", "pair \ud83d\udc8e", "lone high \ud83d", "lone low \udc8e", "\uffff", "Aa", "BB",
        // Its hash code is Integer.MIN_VALUE, which has no absolute value.
        "polygenelubricants",
        "x".repeat(LONGEST_KEY), "\u00e9".repeat(LONGEST_KEY / 2)));
  }

  @BeyondGeode("Geode has no limit on the size of a key")
  @EveryRegionType
  void aKeyPastTheLimitIsRefusedAndNeverFound(RegionShortcut type) {
    Region<Object, Object> region = openEmpty(Scenario.proxy(type));
    region.put("x".repeat(LONGEST_KEY), "kept");
    // From 65,536 bytes on, a client encodes a string in other ways.
    for (String key : List.of("x".repeat(LONGEST_KEY + 1), "x".repeat(70_000), "\u00e9".repeat(70_000))) {
      assertRefused(IllegalArgumentException.class, () -> region.put(key, "refused"));
      assertRefused(IllegalArgumentException.class, () -> region.putAll(Map.of(key, "refused")));
      assertNull(region.get(key));
      assertNull(region.getAll(List.of(key)).get(key));
    }
    assertEquals(1, region.sizeOnServer());
  }

  @EveryScenario
  void theEmptyString(Scenario scenario) {
    exercise(openEmpty(scenario), List.of(""));
  }

  @EveryScenario
  void jdkTypes(Scenario scenario) {
    exercise(openEmpty(scenario), List.of("1", '1', (byte) 1, (short) 1, 1, 1L, 1f, 1d, true, false, (byte) -1,
        (short) -1, 0, -1, Integer.MIN_VALUE, Integer.MAX_VALUE, Long.MIN_VALUE, Long.MAX_VALUE, 1L << 32, 0d, -0d,
        Double.NaN, Float.NEGATIVE_INFINITY, new UUID(0, 1), new UUID(-1, Long.MIN_VALUE), new Date(1),
        new Date(-2), new Date(1_700_000_000_000L)));
  }

  @EveryScenario
  void pdxInstances(Scenario scenario) {
    Region<Object, Object> region = openEmpty(scenario);
    exercise(region, keys(number -> cache.createPdxInstanceFactory("OrderKey").neverDeserialize()
        .writeString("shop", "shop-" + number % 3).writeLong("number", number / 3).create()));
  }

  @EveryScenario
  void pdxDomainObjects(Scenario scenario) {
    Region<Object, Object> region = openEmpty(scenario);
    List<Object> keys = keys(number -> new Domain.PdxOrder("shop", number));
    writeSinglyAndReadInBulk(region, keys);
    if (!scenario.partitioned() || !scenario.singleHop()) {
      overwriteInBulkAndRemove(region, keys);
    }
  }

  /** The client splits these keys by the class's own hashCode, so several parts of one putAll meet in a bucket. */
  @BeyondGeode("Geode loses some of these writes")
  @ParameterizedTest
  @EnumSource(names = {"PARTITION", "PARTITION_REDUNDANT"})
  void pdxDomainObjectsInSingleHopBulkWrites(RegionShortcut type) {
    List<Object> keys = IntStream.range(0, 200).<Object>mapToObj(number -> new Domain.PdxOrder("a", number)).toList();
    exercise(openEmpty(Scenario.proxy(type)), keys);
  }

  @EveryScenario
  void serializableDomainObjects(Scenario scenario) {
    exercise(openEmpty(scenario), keys(number -> new Domain.JavaOrder("shop", number)));
  }

  /** Without getAll: it packs its keys together, and only the class itself knows where such a key ends. */
  @EveryScenario
  void dataSerializableDomainObjects(Scenario scenario) {
    Region<Object, Object> region = openEmpty(scenario);
    List<Object> keys = keys(number -> new Domain.DataOrder("shop", number));
    Map<Object, Object> entries = writeSingly(region, keys);
    assertEquals(entries.keySet(), region.keySetOnServer());
    overwriteInBulkAndRemove(region, keys);
  }

  @EveryRegionType
  void getAllOfDataSerializableKeysIsRightOrRefusedInWords(RegionShortcut type) {
    Region<Object, Object> region = openEmpty(new Scenario(type, ClientRegionShortcut.PROXY, false));
    Map<Object, Object> entries = writeSingly(region, keys(number -> new Domain.DataOrder("shop", number)));
    try {
      assertEquals(entries, region.getAll(entries.keySet()));
    } catch (ServerOperationException refusal) {
      assertTrue(messages(refusal).contains("DataSerializable"), messages(refusal));
    }
  }

  @EveryScenario
  void versionsOfAPdxTypeNameTheSameEntry(Scenario scenario) {
    Region<Object, Object> region = openEmpty(scenario);
    int count = 10;
    for (int number = 0; number < count; number++) {
      region.put(account().writeInt("number", number).writeString("bank", "b").create(), number);
      PdxInstance reordered = account().writeString("bank", "b").writeInt("number", number).create();
      PdxInstance widened = account().writeLong("branch", 0).writeInt("number", number).writeString("bank", "b")
          .writeString("note", null).create();
      PdxInstance different = account().writeLong("branch", 1).writeInt("number", number).writeString("bank", "b")
          .writeString("note", null).create();
      assertEquals(number, uncached(region).get(reordered));
      assertEquals(number, uncached(region).get(widened));
      assertNull(uncached(region).get(different));
      region.put(widened, -number);
      assertEquals(Map.of(reordered, -number), uncached(region).getAll(List.of(reordered)));
    }
    assertEquals(count, region.sizeOnServer());
  }

  @EveryScenario
  void onlyIdentityFieldsTellPdxKeysApart(Scenario scenario) {
    Region<Object, Object> region = openShared(scenario);
    String id = unique("id");
    region.put(identified("Customer", id, "one note"), "found");
    assertEquals("found", uncached(region).get(identified("Customer", id, "another note")));
    assertNull(uncached(region).get(identified("Customer", unique("id"), "one note")));
    assertNull(uncached(region).get(identified("Supplier", id, "one note")));
  }

  private PdxInstanceFactory account() {
    return cache.createPdxInstanceFactory("Account").neverDeserialize();
  }

  private PdxInstance identified(String className, String id, String note) {
    return cache.createPdxInstanceFactory(className).neverDeserialize()
        .writeString("id", id).markIdentityField("id").writeString("note", note).create();
  }

  private static List<Object> keys(IntFunction<Object> key) {
    return IntStream.range(0, 15).mapToObj(key).toList();
  }

  private static void exercise(Region<Object, Object> region, List<Object> keys) {
    writeSinglyAndReadInBulk(region, keys);
    overwriteInBulkAndRemove(region, keys);
  }

  private static void writeSinglyAndReadInBulk(Region<Object, Object> region, List<Object> keys) {
    Map<Object, Object> entries = writeSingly(region, keys);
    assertEquals(entries, uncached(region).getAll(keys));
    assertEquals(entries.keySet(), region.keySetOnServer());
  }

  private static Map<Object, Object> writeSingly(Region<Object, Object> region, List<Object> keys) {
    Map<Object, Object> entries = new HashMap<>();
    for (Object key : keys) {
      entries.put(key, entries.size());
      assertNull(region.putIfAbsent(key, entries.get(key)), () -> "taken for an earlier key: " + key);
    }
    uncached(region);
    entries.forEach((key, value) -> assertEquals(value, region.get(key)));
    assertEquals(keys.size(), region.sizeOnServer());
    return entries;
  }

  private static void overwriteInBulkAndRemove(Region<Object, Object> region, List<Object> keys) {
    Map<Object, Object> entries = new HashMap<>();
    keys.forEach(key -> entries.put(key, "bulk-" + entries.size()));
    region.putAll(entries);
    uncached(region);
    entries.forEach((key, value) -> assertEquals(value, region.get(key)));
    assertEquals(keys.size(), region.sizeOnServer());

    List<Object> rest = new ArrayList<>(keys);
    Object first = rest.remove(0);
    assertTrue(region.containsKeyOnServer(first));
    region.destroy(first);
    assertFalse(region.containsKeyOnServer(first));
    region.removeAll(rest);
    assertEquals(0, region.sizeOnServer());
  }
}
