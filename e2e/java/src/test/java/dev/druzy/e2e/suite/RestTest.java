package dev.druzy.e2e.suite;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertInstanceOf;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import java.io.IOException;
import org.apache.geode.cache.Region;
import org.apache.geode.cache.RegionShortcut;
import org.apache.geode.pdx.JSONFormatter;
import org.apache.geode.pdx.PdxInstance;

/** Java and REST read each other's data. */
@BeyondGeode("Geode's REST service is not among its Maven jars")
class RestTest extends ClientSuite {
  private static final ObjectMapper JSON = new ObjectMapper();
  private static final String DOCUMENT = """
      {"item": "caf\u00e9 \ud83d\udc8e", "quantity": 3, "serial": 5000000000, "price": 2.5, "paid": true, "note": null,
       "tags": ["a", "b"], "lines": [{"number": 1}, {"number": 70000}], "address": {"city": "Oslo"}}""";

  private final String key = unique("key");

  @EveryRegionType
  void javaReadsWhatRestWrote(RegionShortcut type) throws IOException {
    Region<Object, Object> region = openShared(Scenario.proxy(type));
    cluster.servers().get(0).call("PUT", path(region), DOCUMENT);
    PdxInstance document = assertInstanceOf(PdxInstance.class, region.get(key));
    assertEquals(JSONFormatter.JSON_CLASSNAME, document.getClassName());
    assertEquals(JSON.readTree(DOCUMENT), JSON.readTree(JSONFormatter.toJSON(document)));
    assertEquals(JSONFormatter.fromJSON(DOCUMENT), document, "the fields have the types that Java would give them");

    cluster.servers().get(1).call("DELETE", path(region), "");
    assertFalse(region.containsKeyOnServer(key));
  }

  @EveryRegionType
  void restReadsWhatJavaWrote(RegionShortcut type) throws IOException {
    Region<Object, Object> region = openShared(Scenario.proxy(type));
    region.put(key, JSONFormatter.fromJSON(DOCUMENT));
    assertEquals(JSON.readTree(DOCUMENT), JSON.readTree(cluster.servers().get(0).call("GET", path(region), "")));

    region.put(key, new Domain.PdxOrder("shop", 7));
    JsonNode order = JSON.readTree(cluster.servers().get(1).call("GET", path(region), ""));
    assertEquals("shop", order.path("shop").textValue());
    assertEquals(7, order.path("number").intValue());

    region.destroy(key);
    assertEquals(404, cluster.servers().get(2).http("GET", path(region), "").statusCode());
  }

  private String path(Region<Object, Object> region) {
    return "/geode/v1" + region.getFullPath() + "/" + key;
  }
}
