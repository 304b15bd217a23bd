package dev.druzy.e2e.suite;

import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertTrue;

import java.util.ArrayList;
import java.util.Date;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;
import org.apache.geode.cache.Region;
import org.apache.geode.cache.RegionShortcut;
import org.apache.geode.cache.client.internal.AddPDXEnumOp;
import org.apache.geode.cache.client.internal.AddPDXTypeOp;
import org.apache.geode.cache.client.internal.ExecutablePool;
import org.apache.geode.cache.client.internal.GetPDXEnumByIdOp;
import org.apache.geode.cache.client.internal.GetPDXEnumsOp;
import org.apache.geode.cache.client.internal.GetPDXIdForEnumOp;
import org.apache.geode.cache.client.internal.GetPDXIdForTypeOp;
import org.apache.geode.cache.client.internal.GetPDXTypeByIdOp;
import org.apache.geode.cache.client.internal.GetPDXTypesOp;
import org.apache.geode.pdx.JSONFormatter;
import org.apache.geode.pdx.PdxInstance;
import org.apache.geode.pdx.internal.EnumInfo;
import org.apache.geode.pdx.FieldType;
import org.apache.geode.pdx.internal.PdxField;
import org.apache.geode.pdx.internal.PdxType;
import org.junit.jupiter.api.Test;

/** The registry of PDX types and enums. A new client knows none, and so must ask the servers. */
class PdxTest extends ClientSuite {
  private final String key = unique("key");
  private final String className = unique("Type");

  @EveryScenario
  void aSecondClientReadsEveryKindOfField(Scenario scenario) {
    openShared(scenario).put(key, cache.createPdxInstanceFactory(className)
        .writeBoolean("boolean", true).writeByte("byte", (byte) 1).writeChar("char", 'c').writeShort("short", (short) 2)
        .writeInt("int", 3).writeLong("long", 4).writeFloat("float", 5f).writeDouble("double", 6d)
        .writeDate("date", new Date(7)).writeString("caf\u00e9", "text").markIdentityField("int")
        .writeByteArray("bytes", new byte[] {8}).writeStringArray("strings", new String[] {"a", "b"})
        .writeObject("nested", cache.createPdxInstanceFactory(className + "Part").writeInt("depth", 1).create())
        .writeObject("enum", cache.createPdxEnum(className + "State", "OPEN", 4))
        .create());

    PdxInstance read = (PdxInstance) openSerialized(scenario).get(key);
    assertEquals(className, read.getClassName());
    Map.of("boolean", true, "byte", (byte) 1, "char", 'c', "short", (short) 2, "int", 3, "long", 4L, "float", 5f,
        "double", 6d, "date", new Date(7), "caf\u00e9", "text")
        .forEach((field, value) -> assertEquals(value, read.getField(field), field));
    assertTrue(read.isIdentityField("int"));
    assertFalse(read.isIdentityField("long"));
    assertArrayEquals(new byte[] {8}, (byte[]) read.getField("bytes"));
    assertArrayEquals(new String[] {"a", "b"}, (String[]) read.getField("strings"));
    assertEquals(1, ((PdxInstance) read.getField("nested")).getField("depth"));
    PdxInstance state = (PdxInstance) read.getField("enum");
    assertEquals(List.of(className + "State", "OPEN", 4),
        List.of(state.getClassName(), state.getField("name"), state.getField("ordinal")));
  }

  @EveryScenario
  void aSecondClientReadsDomainObjectsEnumsAndJson(Scenario scenario) {
    Region<Object, Object> writer = openShared(scenario);
    writer.put(key, new Domain.PdxOrder("shop", 1));
    writer.put(key + "/enum", cache.createPdxEnum(Domain.Colour.class.getName(), "BLUE", 2));
    writer.put(key + "/json", JSONFormatter.fromJSON("{\"" + className + "\": {\"depth\": 1}}"));

    Region<Object, Object> reader = openShared(scenario);
    assertEquals(new Domain.PdxOrder("shop", 1), reader.get(key));
    assertEquals(Domain.Colour.BLUE, reader.get(key + "/enum"));
    PdxInstance document = (PdxInstance) reader.get(key + "/json");
    assertEquals((byte) 1, ((PdxInstance) document.getField(className)).getField("depth"));
  }

  @EveryRegionType
  void conditionsCompareFieldsAcrossTypeVersions(RegionShortcut type) {
    Region<Object, Object> region = openSerialized(Scenario.proxy(type));
    region.put(key, cache.createPdxInstanceFactory(className).writeInt("a", 1).writeString("b", "x").create());
    assertFalse(region.replace(key,
        cache.createPdxInstanceFactory(className).writeString("b", "y").writeInt("a", 1).create(), "refused"));
    assertTrue(region.replace(key,
        cache.createPdxInstanceFactory(className).writeString("b", "x").writeInt("a", 1).create(), "replaced"));
    assertEquals("replaced", region.get(key));
  }

  @Test
  void everyServerGivesADefinitionTheSameId() {
    Map<Integer, String> fieldsById = new HashMap<>();
    List<Integer> enumIds = new ArrayList<>();
    cluster.servers().forEach(server -> {
      connect(directTo(server));
      // In parallel, since new types race in practice.
      List<Integer> ids = IntStream.range(0, 20).parallel()
          .mapToObj(number -> GetPDXIdForTypeOp.execute(pool(), type("field" + number % 10))).toList();
      for (int number = 0; number < ids.size(); number++) {
        String field = "field" + number % 10;
        assertEquals(field, fieldsById.computeIfAbsent(ids.get(number), id -> field));
      }
      enumIds.add(GetPDXIdForEnumOp.execute(pool(), new EnumInfo(className, "OPEN", 0)));
    });
    assertEquals(10, fieldsById.size());
    assertEquals(1, enumIds.stream().distinct().count());

    Map<Integer, PdxType> types = GetPDXTypesOp.execute(pool());
    fieldsById.forEach((id, field) -> assertEquals(type(field), types.get(id)));
    assertEquals(new EnumInfo(className, "OPEN", 0), GetPDXEnumsOp.execute(pool()).get(enumIds.get(0)));
  }

  /** A client with pools to two clusters does this with the ids that the first cluster gave it. */
  @Test
  void idsFromAnotherClusterAreKept() {
    int id = (7 << 24) + 1234;
    PdxType foreign = type("foreign");
    foreign.setTypeId(id);
    EnumInfo constant = new EnumInfo(className, "FOREIGN", 1);
    connect(directTo(cluster.servers().get(0)));
    AddPDXTypeOp.execute(pool(), id, foreign);
    AddPDXEnumOp.execute(pool(), id, constant);

    connect(directTo(cluster.servers().get(1)));
    assertEquals(foreign, GetPDXTypeByIdOp.execute(pool(), id));
    assertEquals(constant, GetPDXEnumByIdOp.execute(pool(), id));
  }

  private Region<Object, Object> openSerialized(Scenario scenario) {
    return open(scenario, sharedRegion(scenario.type()), cluster.clientFactory().setPdxReadSerialized(true));
  }

  private ExecutablePool pool() {
    return (ExecutablePool) cache.getDefaultPool();
  }

  private PdxType type(String field) {
    PdxType type = new PdxType(className, true);
    type.addField(new PdxField(field, 0, 0, FieldType.INT, false));
    return type;
  }
}
