package dev.druzy.e2e.suite;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertNotNull;
import static org.junit.jupiter.api.Assertions.assertTrue;

import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.apache.geode.cache.Region;
import org.apache.geode.internal.cache.LocalRegion;
import org.apache.geode.internal.cache.versions.VersionTag;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

/** The version tags that a caching client keeps with its entries, and orders updates by. */
class VersionTest extends ClientSuite {
  private final String key = unique("key");

  @ParameterizedTest
  @MethodSource("dev.druzy.e2e.suite.Scenario#cachingOnes")
  void everyWriteAddsOneEvenAcrossADestroy(Scenario scenario) {
    Region<Object, Object> region = openShared(scenario);
    List<Runnable> writes = List.of(
        () -> region.put(key, "a"),
        () -> region.replace(key, "b"),
        () -> region.replace(key, "b", "c"),
        () -> region.invalidate(key),
        () -> region.putAll(Map.of(key, "d")),
        () -> region.destroy(key),
        () -> region.putIfAbsent(key, "e"),
        () -> region.remove(key, "e"),
        () -> region.create(key, "f"),
        () -> region.removeAll(List.of(key)),
        () -> region.put(key, "g"));
    long regionVersion = 0;
    for (int index = 0; index < writes.size(); index++) {
      writes.get(index).run();
      VersionTag<?> tag = tag(region, key);
      assertEquals(index + 1, tag.getEntryVersion(), "after write " + (index + 1));
      assertNotNull(tag.getMemberID());
      assertTrue(tag.getRegionVersion() > (scenario.partitioned() ? regionVersion : 0));
      regionVersion = tag.getRegionVersion();
    }
  }

  @ParameterizedTest
  @MethodSource("dev.druzy.e2e.suite.Scenario#cachingOnes")
  void aReaderGetsTheWritersTags(Scenario scenario) {
    Region<Object, Object> writer = openShared(scenario);
    String bulkKey = unique("key");
    long start = System.currentTimeMillis();
    for (int round = 0; round < 3; round++) {
      writer.put(key, round);
      writer.putAll(Map.of(bulkKey, round));
    }
    writer.put(bulkKey, "last");
    assertFalse(writer.replace(key, "other", "refused"));
    long written = tag(writer, key).getVersionTimeStamp();
    assertTrue(Math.abs(written - start) < 3_600_000, "a time stamp is in milliseconds since 1970: " + written);

    Region<Object, Object> reader = openShared(scenario);
    reader.get(key);
    reader.getAll(List.of(bulkKey));
    assertEquals(3, tag(reader, key).getEntryVersion());
    assertEquals(written, tag(reader, key).getVersionTimeStamp());
    assertEquals(4, tag(reader, bulkKey).getEntryVersion());
  }

  @ParameterizedTest
  @MethodSource("dev.druzy.e2e.suite.Scenario#cachingOnes")
  void putAllGivesEachKeyItsOwnTag(Scenario scenario) {
    Region<Object, Object> region = openShared(scenario);
    Map<Object, Integer> versions = new HashMap<>();
    for (int number = 0; number < 20; number++) {
      for (int write = 0; write < number % 4; write++) {
        region.put(key + "/" + number, write);
      }
      versions.put(key + "/" + number, number % 4 + 1);
    }
    region.putAll(versions);
    versions.forEach((written, version) -> assertEquals(version, tag(region, written).getEntryVersion()));
    uncached(region).getAll(versions.keySet());
    versions.forEach((read, version) -> assertEquals(version, tag(region, read).getEntryVersion()));
  }

  private static VersionTag<?> tag(Region<Object, Object> region, Object key) {
    return ((LocalRegion) region).getRegionMap().getEntry(key).getVersionStamp().asVersionTag();
  }
}
