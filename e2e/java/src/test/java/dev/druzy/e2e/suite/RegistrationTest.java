package dev.druzy.e2e.suite;

import static org.junit.jupiter.api.Assertions.assertEquals;

import java.io.IOException;
import org.apache.geode.DataSerializer;
import org.apache.geode.Instantiator;
import org.apache.geode.cache.Region;
import org.apache.geode.cache.RegionShortcut;
import org.junit.jupiter.api.Test;

/** One client's Instantiator and DataSerializer registrations let another client read its values. */
class RegistrationTest extends ClientSuite {
  @Test
  void registrationsAreKeptForNewClientsAndRelayedToConnectedOnes() throws IOException {
    Region<Object, Object> region = openEmpty(Scenario.proxy(RegionShortcut.PARTITION_REDUNDANT));
    Instantiator.register(new Registered.NoteInstantiator(Registered.EarlyNote.class, 11));
    DataSerializer.register(Registered.CelsiusSerializer.class);
    region.put("early note", new Registered.EarlyNote("kept"));
    region.put("celsius", new Registered.Celsius(19));

    try (SecondClient second = new SecondClient(cluster.locators().get(0).ports().client(), region.getName())) {
      assertEquals("EarlyNote kept", second.get("early note"));
      assertEquals("Celsius[degrees=19]", second.get("celsius"));

      Instantiator.register(new Registered.NoteInstantiator(Registered.LateNote.class, 70_001));
      DataSerializer.register(Registered.MetresSerializer.class);
      region.put("late note", new Registered.LateNote("relayed"));
      region.put("metres", new Registered.Metres(42));
      assertEquals("LateNote relayed", second.get("late note"));
      assertEquals("Metres[length=42]", second.get("metres"));
    }
  }
}
