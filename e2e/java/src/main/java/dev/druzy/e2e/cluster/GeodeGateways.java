package dev.druzy.e2e.cluster;

import com.fasterxml.jackson.databind.JsonNode;
import org.apache.geode.cache.Cache;
import org.apache.geode.cache.wan.GatewaySenderFactory;

/** A GatewaySender resource and a receiver, in Geode's terms. */
final class GeodeGateways {
  private GeodeGateways() {}

  static String createSender(Cache cache, JsonNode spec) {
    GatewaySenderFactory factory = cache.createGatewaySenderFactory();
    spec.fields().forEachRemaining(field -> {
      JsonNode value = field.getValue();
      switch (field.getKey()) {
        case "parallel" -> factory.setParallel(value.asBoolean());
        case "batchSize" -> factory.setBatchSize(value.asInt());
        case "batchTimeInterval" -> factory.setBatchTimeInterval(GeodeLifetimes.number(value, "ms"));
        case "dispatcherThreads" -> factory.setDispatcherThreads(value.asInt());
        default -> throw new IllegalArgumentException("Not set up for Geode: " + field);
      }
    });
    return factory.create(Sites.SENDER, Sites.AWAY_ID).getId();
  }

  static String createReceiver(Cache cache, int port) {
    return cache.createGatewayReceiverFactory().setBindAddress(Ports.HOST).setHostnameForSenders(Ports.HOST)
        .setStartPort(port).setEndPort(port).create().getHost();
  }
}
