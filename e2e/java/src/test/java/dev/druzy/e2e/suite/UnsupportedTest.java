package dev.druzy.e2e.suite;

import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import java.util.Locale;
import java.util.regex.Pattern;
import org.apache.geode.cache.Region;
import org.apache.geode.cache.RegionShortcut;
import org.apache.geode.cache.execute.FunctionService;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.function.Executable;

/** A request that Druzy does not serve is refused in words, and not left to time out. */
@BeyondGeode("Geode serves these requests")
class UnsupportedTest extends ClientSuite {
  private static final Pattern REFUSAL = Pattern.compile("not (yet )?(support|built|implement)|unsupported");

  private final String key = unique("key");
  private Region<Object, Object> region;

  @BeforeEach
  void openRegion() {
    region = openShared(Scenario.proxy(RegionShortcut.PARTITION_REDUNDANT));
  }

  @Test
  void functions() {
    assertUnsupported("function", () -> FunctionService.onRegion(region).execute("total").getResult());
    assertUnsupported("function", () -> FunctionService.onServer(cache).execute("total").getResult());
  }

  @Test
  void transactions() {
    assertUnsupported("transaction", () -> {
      cache.getCacheTransactionManager().begin();
      try {
        region.put(key, "never stored");
      } finally {
        cache.getCacheTransactionManager().suspend();
      }
    });
  }

  private void assertUnsupported(String feature, Executable request) {
    String text = messages(assertThrows(Exception.class, request)).toLowerCase(Locale.ROOT);
    assertTrue(text.contains(feature) && REFUSAL.matcher(text).find(), text);
    assertFalse(text.contains("timed out"), text);
    assertFalse(region.containsKeyOnServer(key), "the client still works, and nothing was stored");
  }
}
