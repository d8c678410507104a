crate::fields! {
    TRANSACTION = "pm125.transaction", "Transaction number";
    LENGTH = "pm125.length", "Serial data length";
    DATA = "pm125.data", "Serial data";
    PROTOCOL = "pm125.protocol", "Tunnelled protocol";
    SKIPPED = "pm125.skipped", "Skipped transaction numbers";
    STATUS = "pm125.status", "Status byte", hex 2;
    CONTROL = "pm125.control", "Control byte", hex 2;
}
