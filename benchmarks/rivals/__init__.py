"""What a user might write instead. Of the product, the rivals use only the arrays, the fixed trees and the verifier."""
