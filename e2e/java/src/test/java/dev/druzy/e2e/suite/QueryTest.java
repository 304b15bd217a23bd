package dev.druzy.e2e.suite;

import static dev.druzy.e2e.corpus.Oql.rows;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertNull;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import dev.druzy.e2e.corpus.Oql;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.apache.geode.cache.Region;
import org.apache.geode.cache.RegionShortcut;
import org.apache.geode.cache.client.ServerOperationException;
import org.apache.geode.cache.query.FunctionDomainException;
import org.apache.geode.cache.query.QueryException;
import org.apache.geode.cache.query.QueryInvalidException;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.function.Executable;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** What the corpus cannot show: the Region's own query methods, large results, and the text of errors. */
class QueryTest extends ClientSuite {
  @EveryRegionType
  void aRegionTakesABareCondition(RegionShortcut type) throws QueryException {
    Region<Object, Object> region = openEmpty(Scenario.proxy(type));
    IntStream.range(0, 5).forEach(key -> region.put(key, new Domain.PdxOrder("shop", key)));
    assertEquals(Set.of(new Domain.PdxOrder("shop", 3), new Domain.PdxOrder("shop", 4)),
        Set.copyOf(region.query("number > 2")));
    assertEquals(new Domain.PdxOrder("shop", 1), region.selectValue("this.number = 1"));
    assertNull(region.selectValue("number = 9"));
    assertThrows(FunctionDomainException.class, () -> region.selectValue("number < 2"));
    assertTrue(region.existsValue("shop = 'shop'"));
    assertFalse(region.existsValue("shop = 'stall'"));
  }

  @EveryRegionType
  void aLargeResultArrivesWhole(RegionShortcut type) {
    Region<Object, Object> region = openEmpty(Scenario.proxy(type));
    Map<Integer, String> entries =
        IntStream.range(0, 4_000).boxed().collect(Collectors.toMap(key -> key, "%02000d"::formatted));
    region.putAll(entries);
    List<String> values = entries.values().stream().sorted().toList();
    String path = region.getFullPath();
    assertTrue(values.equals(rows(cache, "SELECT * FROM " + path).stream().sorted().toList()), "in any order");
    assertTrue(IntStream.range(0, values.size()).mapToObj(key -> List.of(key, values.get(key))).toList()
        .equals(rows(cache, "SELECT e.key, e.value FROM " + path + ".entries e ORDER BY e.key")), "in order");
  }

  @EveryRegionType
  @BeyondGeode("Geode's servers load the class")
  void anOpaqueValueCanBeReturnedButNotLookedInto(RegionShortcut type) {
    Region<Object, Object> region = openEmpty(Scenario.proxy(type));
    String path = region.getFullPath();
    for (Object value : List.of(new Domain.JavaOrder("shop", 1), new Domain.DataOrder("shop", 1))) {
      region.put("key", value);
      assertEquals(List.of(value), rows(cache, "SELECT * FROM " + path));
      assertEquals(List.of(1), rows(cache, "SELECT COUNT(*) FROM " + path));
      assertRefusedWith(() -> rows(cache, "SELECT * FROM " + path + " o WHERE o.number = 1"),
          value.getClass().getName(), "PDX");
    }
  }

  @ParameterizedTest
  @BeyondGeode("Geode words its errors otherwise")
  @CsvSource(delimiter = '|', textBlock = """
      SELECT * FROM /a x WHERE x.id = = 1  | line 1, column 33
      SELECT *~FROM /a x~  ORDER x.id      | line 3, column 9
      SELECT * FROM /a x~WHERE (x.id = 1   | line 2, column 16
      """)
  void aSyntaxErrorSaysWhereAndWhatWasExpected(String text, String place) {
    connect(cluster.clientFactory());
    Executable query = () -> Oql.unparsed(cache, text.replace('~', '\n'));
    assertRefused(QueryInvalidException.class, query);
    assertRefusedWith(query, place, "expected");
  }

  @Test
  @BeyondGeode("Geode's parser runs out of stack")
  void nestingIsCapped() {
    Region<Object, Object> region = openEmpty(Scenario.proxy(RegionShortcut.PARTITION));
    region.put("key", 1);
    String start = "SELECT * FROM " + region.getFullPath() + " n WHERE ";
    Executable deep = () -> Oql.unparsed(cache, start + "(".repeat(20_000) + "n = 1" + ")".repeat(20_000));
    assertRefused(QueryInvalidException.class, deep);
    assertRefusedWith(deep, "nest");
    assertEquals(List.of(1), rows(cache, start + "(".repeat(20) + "n = 1" + ")".repeat(20)));
    assertEquals(List.of(1), rows(cache, start + "n = 0 OR ".repeat(500) + "n = 1"), "a long chain is not nesting");
  }

  private static void assertRefusedWith(Executable query, String... words) {
    String text = messages(assertThrows(ServerOperationException.class, query));
    List.of(words).forEach(word -> assertTrue(text.contains(word), () -> "No \"" + word + "\" in " + text));
  }
}
