package dev.druzy.e2e.suite;

import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertInstanceOf;
import static org.junit.jupiter.api.Assertions.assertTrue;

import java.io.IOException;
import java.math.BigDecimal;
import java.math.BigInteger;
import java.time.LocalDate;
import java.util.ArrayList;
import java.util.Date;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.TreeMap;
import java.util.UUID;
import org.apache.geode.cache.Region;
import org.apache.geode.cache.RegionShortcut;
import org.apache.geode.internal.util.BlobHelper;

/** Values come back as they were sent, by every route. */
class ValueTest extends ClientSuite {
  private static List<Object> values() {
    return List.of("", "text", "nul\0 \u00e9 \ud83d\udc8e \ud83d", "x".repeat(70_000), "\u65e5".repeat(70_000),
        true, 'c', (byte) -1, (short) -2, -3, -4L, 5.5f, Double.NaN, new Date(6), new UUID(7, 8),
        new BigInteger("123456789012345678901234567890"), new BigDecimal("1.50"), LocalDate.of(2020, 2, 29),
        new byte[0], new byte[] {0}, bytes(300), bytes(70_000),
        // The bytes of a serialized null and of a serialized string: they must stay plain bytes.
        new byte[] {41}, new byte[] {87, 0, 1, 'a'},
        new int[] {1, 2}, new long[0], new String[] {"a", null}, new Object[] {1, "two", null},
        new ArrayList<>(List.of(1, "two")), new HashSet<>(List.of(1, 2)), new HashMap<>(Map.of("a", 1)),
        new TreeMap<>(Map.of("a", 1, "b", 2)), Domain.Colour.GREEN, new Domain.JavaOrder("shop", 1),
        new Domain.PdxOrder("shop", 2), new Domain.DataOrder("shop", 3),
        new ArrayList<>(List.of(new Domain.DataOrder("shop", 4), new Domain.PdxOrder("shop", 5))));
  }

  @EveryScenario
  void putThenGet(Scenario scenario) throws IOException {
    Region<Object, Object> region = openShared(scenario);
    for (Object value : values()) {
      String key = unique("key");
      region.put(key, value);
      assertSameValue(value, uncached(region).get(key));
    }
  }

  @EveryScenario
  void putAllThenGetAll(Scenario scenario) throws IOException {
    Region<Object, Object> region = openShared(scenario);
    Map<Object, Object> entries = new HashMap<>();
    values().forEach(value -> entries.put(unique("key"), value));
    region.putAll(entries);
    Map<Object, Object> found = uncached(region).getAll(entries.keySet());
    for (Map.Entry<Object, Object> entry : entries.entrySet()) {
      assertSameValue(entry.getValue(), found.get(entry.getKey()));
      assertSameValue(entry.getValue(), uncached(region).get(entry.getKey()));
    }
  }

  @EveryRegionType
  void oldValuesComeBackAndConditionsMatchThem(RegionShortcut type) throws IOException {
    Region<Object, Object> region = openShared(Scenario.proxy(type));
    for (Object value : values()) {
      String key = unique("key");
      String label = "a " + value.getClass().getSimpleName() + " at " + key;
      region.put(key, value);
      assertSameValue(value, region.putIfAbsent(key, "refused"));
      assertSameValue(value, region.replace(key, value));
      assertFalse(region.replace(key, "other", "refused"), label);
      assertTrue(region.replace(key, value, value), label);
      assertTrue(region.remove(key, value), label);
    }
  }

  @EveryScenario
  void largeValues(Scenario scenario) {
    Region<Object, Object> region = openShared(scenario);
    String key = unique("key");
    byte[] value = bytes(8 << 20);
    region.put(key, value);
    assertArrayEquals(value, (byte[]) uncached(region).get(key));
    assertArrayEquals(value, (byte[]) uncached(region).getAll(List.of(key)).get(key));
    region.destroy(key);
  }

  private static byte[] bytes(int length) {
    byte[] bytes = new byte[length];
    new Random(length).nextBytes(bytes);
    return bytes;
  }

  private static void assertSameValue(Object expected, Object actual) throws IOException {
    assertInstanceOf(expected.getClass(), actual);
    assertArrayEquals(BlobHelper.serializeToBlob(expected), BlobHelper.serializeToBlob(actual),
        expected.getClass().getName());
  }
}
