package dev.druzy.e2e.suite;

import java.io.DataInput;
import java.io.DataOutput;
import java.io.IOException;
import java.io.Serializable;
import java.util.Objects;
import org.apache.geode.DataSerializable;
import org.apache.geode.pdx.PdxReader;
import org.apache.geode.pdx.PdxSerializable;
import org.apache.geode.pdx.PdxWriter;

/** An application's classes, one for each way that Geode serializes them. They serve as keys and as values. */
public final class Domain {
  private Domain() {}

  public enum Colour { RED, GREEN, BLUE }

  public record JavaOrder(String shop, int number) implements Serializable {}

  public static final class PdxOrder implements PdxSerializable {
    private String shop;
    private int number;

    public PdxOrder() {}

    PdxOrder(String shop, int number) {
      this.shop = shop;
      this.number = number;
    }

    @Override
    public void toData(PdxWriter writer) {
      writer.writeString("shop", shop).writeInt("number", number);
    }

    @Override
    public void fromData(PdxReader reader) {
      shop = reader.readString("shop");
      number = reader.readInt("number");
    }

    @Override
    public boolean equals(Object other) {
      return other instanceof PdxOrder order && shop.equals(order.shop) && number == order.number;
    }

    @Override
    public int hashCode() {
      return Objects.hash(shop, number);
    }

    @Override
    public String toString() {
      return "PdxOrder " + shop + " " + number;
    }
  }

  public static final class DataOrder implements DataSerializable {
    private static final long serialVersionUID = 1;

    private String shop;
    private int number;

    public DataOrder() {}

    DataOrder(String shop, int number) {
      this.shop = shop;
      this.number = number;
    }

    @Override
    public void toData(DataOutput out) throws IOException {
      out.writeUTF(shop);
      out.writeInt(number);
    }

    @Override
    public void fromData(DataInput in) throws IOException {
      shop = in.readUTF();
      number = in.readInt();
    }

    @Override
    public boolean equals(Object other) {
      return other instanceof DataOrder order && shop.equals(order.shop) && number == order.number;
    }

    @Override
    public int hashCode() {
      return Objects.hash(shop, number);
    }

    @Override
    public String toString() {
      return "DataOrder " + shop + " " + number;
    }
  }
}
