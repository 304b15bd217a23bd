package dev.druzy.e2e.suite;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertNull;

import dev.druzy.e2e.cluster.RegionSpec;
import java.math.BigDecimal;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Stream;
import org.apache.geode.cache.Region;
import org.apache.geode.cache.RegionShortcut;
import org.junit.jupiter.api.Test;

/** A region that names the class of its keys or values refuses others with a ClassCastException. */
class ConstraintTest extends ClientSuite {
  @EveryRegionType
  void keys(RegionShortcut type) {
    Region<Object, Object> region = openConstrained(type, "keyConstraint", Long.class);
    region.put(1L, "kept");
    for (Object key : List.of(1, "1", new Domain.JavaOrder("shop", 1))) {
      assertRefused(ClassCastException.class, () -> region.put(key, "refused"));
      assertRefused(ClassCastException.class, () -> region.putIfAbsent(key, "refused"));
    }
    assertEquals(Set.of(1L), region.keySetOnServer());
  }

  @EveryRegionType
  void values(RegionShortcut type) {
    Region<Object, Object> region = openConstrained(type, "valueConstraint", String.class);
    region.put("key", "kept");
    for (Object value : List.of(1, new byte[] {1}, new Domain.JavaOrder("shop", 1), new Domain.PdxOrder("shop", 1))) {
      assertRefused(ClassCastException.class, () -> region.put("key", value));
      assertRefused(ClassCastException.class, () -> region.putIfAbsent("other", value));
      assertRefused(ClassCastException.class, () -> region.replace("key", "kept", value));
      assertRefused(ClassCastException.class, () -> region.putAll(Map.of("other", value)));
    }
    assertEquals("kept", region.get("key"));
    assertEquals(Set.of("key"), region.keySetOnServer());
    region.invalidate("key");
    assertNull(region.get("key"));
  }

  @Test
  void aSuperclassAdmitsItsSubclasses() {
    Region<Object, Object> region = openConstrained(RegionShortcut.REPLICATE, "valueConstraint", Number.class);
    for (Object value : List.of(1, 2L, 3d, new BigDecimal("4.5"))) {
      region.put("key", value);
      assertEquals(value, region.get("key"));
    }
    assertRefused(ClassCastException.class, () -> region.put("key", "5"));
  }

  @Test
  void serializableAndDataSerializableClasses() {
    admitsOnly(new Domain.JavaOrder("shop", 1));
    admitsOnly(new Domain.DataOrder("shop", 1));
  }

  @BeyondGeode("A Geode server that keeps PDX serialized takes every PDX value for a PdxInstanceImpl")
  @Test
  void aPdxClassName() {
    admitsOnly(new Domain.PdxOrder("shop", 1));
  }

  private void admitsOnly(Object allowed) {
    Region<Object, Object> region = openConstrained(RegionShortcut.PARTITION, "valueConstraint", allowed.getClass());
    region.put("key", allowed);
    Stream.of(new Domain.JavaOrder("shop", 1), new Domain.PdxOrder("shop", 1), new Domain.DataOrder("shop", 1),
        cache.createPdxInstanceFactory("Other").neverDeserialize().writeInt("number", 1).create())
        .filter(other -> other.getClass() != allowed.getClass())
        .forEach(other -> assertRefused(ClassCastException.class, () -> region.put("key", other)));
    assertEquals(allowed, region.get("key"));
  }

  private Region<Object, Object> openConstrained(RegionShortcut type, String constraint, Class<?> allowed) {
    RegionSpec spec = new RegionSpec(unique("constrained"), type, BUCKETS).with(constraint, allowed.getName());
    return open(Scenario.proxy(type), ownRegion(spec));
  }
}
